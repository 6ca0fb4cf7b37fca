<?xml version="1.0" encoding="UTF-8"?>
<!-- SIPstone's registration test, and registration bursts: a new user registers through a challenge. -->
<scenario name="registration">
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
      REGISTER sip:[domain] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-[call_number]-1
      Max-Forwards: 70
      From: <sip:[field0]@[domain]>;tag=[pid]-[call_number]
      To: <sip:[field0]@[domain]>
      Call-ID: [call_id]
      CSeq: 1 REGISTER
      Contact: <sip:[field0]@[callee];transport=[transport]>
      Expires: 7200
      Subject: [purpose]
      Content-Length: 0
    ]]>
  </send>
  <recv response="100" optional="true"/>
  <recv response="401" auth="true"/>
  <send retrans="500">
    <![CDATA[
      REGISTER sip:[domain] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-[call_number]-2
      Max-Forwards: 70
      From: <sip:[field0]@[domain]>;tag=[pid]-[call_number]
      To: <sip:[field0]@[domain]>
      Call-ID: [call_id]
      CSeq: 2 REGISTER
      Contact: <sip:[field0]@[callee];transport=[transport]>
      Expires: 7200
      Subject: [purpose]
      [field2]
      Content-Length: 0
    ]]>
  </send>
  <recv response="100" optional="true"/>
  <recv response="200"/>
</scenario>
