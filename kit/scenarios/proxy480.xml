<?xml version="1.0" encoding="UTF-8"?>
<!-- SIPstone's proxy 480 test: a call to a user who is not registered. -->
<scenario name="proxy480">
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
      INVITE sip:[field0]@[domain] SIP/2.0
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
  <recv response="480"/>
  <send>
    <![CDATA[
      ACK sip:[field0]@[domain] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-[call_number]-1
      Max-Forwards: 70
      From: <sip:caller-[field0]@[domain]>;tag=[pid]-[call_number]
      To: <sip:[field0]@[domain]>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 1 ACK
      Content-Length: 0
    ]]>
  </send>
</scenario>
