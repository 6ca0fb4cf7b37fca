<?xml version="1.0" encoding="UTF-8"?>
<!-- One OPTIONS, which shows that the server answers. It may refuse it. -->
<scenario name="ping">
  <send retrans="500">
    <![CDATA[
      OPTIONS sip:[domain] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-[call_number]-1
      Max-Forwards: 70
      From: <sip:kit@[domain]>;tag=[pid]-[call_number]
      To: <sip:[domain]>
      Call-ID: [call_id]
      CSeq: 1 OPTIONS
      Content-Length: 0
    ]]>
  </send>
  <recv response="100" optional="true"/>
  <recv response="302" optional="true" next="answered"/>
  <recv response="400" optional="true" next="answered"/>
  <recv response="401" optional="true" next="answered"/>
  <recv response="403" optional="true" next="answered"/>
  <recv response="404" optional="true" next="answered"/>
  <recv response="405" optional="true" next="answered"/>
  <recv response="407" optional="true" next="answered"/>
  <recv response="480" optional="true" next="answered"/>
  <recv response="500" optional="true" next="answered"/>
  <recv response="501" optional="true" next="answered"/>
  <recv response="503" optional="true" next="answered"/>
  <recv response="200"/>
  <label id="answered"/>
</scenario>
