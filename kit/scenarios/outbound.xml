<?xml version="1.0" encoding="UTF-8"?>
<!-- SIPstone's outbound proxy test, and stepped calls: the Request-URI names the callee's host. -->
<scenario name="outbound">
  <!-- SIPp starts calls at an even pace. Each waits field 1 ms, which makes the arrivals Poisson. -->
  <nop>
    <action>
      <assignstr assign_to="text" value="[field1]"/>
      <todouble assign_to="wait" variable="text"/>
    </action>
  </nop>
  <pause variable="wait"/>
  <send retrans="500">
    <![CDATA[
      INVITE sip:[field0]@[callee];transport=[transport] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-[call_number]-1
      Max-Forwards: 70
      From: <sip:caller-[field0]@[domain]>;tag=[pid]-[call_number]
      To: <sip:[field0]@[domain]>
      Call-ID: [call_id]
      CSeq: 1 INVITE
      Contact: <sip:caller@[local_ip]:[local_port];transport=[transport]>
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=- [pid][call_number] 1 IN IP[local_ip_type] [local_ip]
      s=-
      c=IN IP[local_ip_type] [local_ip]
      t=0 0
      m=audio [media_port] RTP/AVP 0
      a=rtpmap:0 PCMU/8000
    ]]>
  </send>
  <recv response="100" optional="true"/>
  <recv response="180" optional="true"/>
  <recv response="200" rrs="true"/>
  <send>
    <![CDATA[
      ACK [next_url] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-[call_number]-2
      Max-Forwards: 70
      From: <sip:caller-[field0]@[domain]>;tag=[pid]-[call_number]
      To: <sip:[field0]@[domain]>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 1 ACK
      [routes]
      Content-Length: 0
    ]]>
  </send>
  <!-- The call lasts as long as SIPp's option -d says. -->
  <pause/>
  <send retrans="500">
    <![CDATA[
      BYE [next_url] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-[call_number]-3
      Max-Forwards: 70
      From: <sip:caller-[field0]@[domain]>;tag=[pid]-[call_number]
      To: <sip:[field0]@[domain]>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 2 BYE
      [routes]
      Content-Length: 0
    ]]>
  </send>
  <recv response="200"/>
</scenario>
