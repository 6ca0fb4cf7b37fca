<?xml version="1.0"?>
<cdr core-uuid="0a1b2c3d-0000-4000-8000-000000000000">
  <variables>
    <direction>outbound</direction>
    <uuid>0a1b2c3d-0000-4000-8000-000000000012</uuid>
    <call_uuid>0a1b2c3d-0000-4000-8000-000000000099</call_uuid>
    <sip_call_id>call-12%40example.com</sip_call_id>
    <sip_from_user>1001</sip_from_user>
    <sip_from_host>example.com</sip_from_host>
    <sip_to_user>%2B12025550120</sip_to_user>
    <sip_to_host>example.net</sip_to_host>
    <sip_network_ip>203.0.113.5</sip_network_ip>
    <sip_network_port>5060</sip_network_port>
    <sip_via_protocol>udp</sip_via_protocol>
    <sip_user_agent>Desk%20Phone/1.0</sip_user_agent>
    <hangup_cause>NORMAL_TEMPORARY_FAILURE</hangup_cause>
    <start_uepoch>1773478800010000</start_uepoch>
    <progress_uepoch>0</progress_uepoch>
    <progress_media_uepoch>0</progress_media_uepoch>
    <answer_uepoch>0</answer_uepoch>
    <end_uepoch>1773478800200000</end_uepoch>
    <originating_leg_uuid>0a1b2c3d-0000-4000-8000-000000000011</originating_leg_uuid>
    <sip_invite_failure_status>503</sip_invite_failure_status>
    <sip_gateway_name>carrier-a</sip_gateway_name>
  </variables>
  <callflow profile_index="1"><caller_profile><uuid>0a1b2c3d-0000-4000-8000-000000000012</uuid></caller_profile></callflow>
</cdr>
<?xml version="1.0"?>
<cdr core-uuid="0a1b2c3d-0000-4000-8000-000000000000">
  <variables>
    <direction>outbound</direction>
    <uuid>0a1b2c3d-0000-4000-8000-000000000013</uuid>
    <call_uuid>0a1b2c3d-0000-4000-8000-000000000099</call_uuid>
    <sip_call_id>call-13%40example.com</sip_call_id>
    <sip_from_user>1001</sip_from_user>
    <sip_from_host>example.com</sip_from_host>
    <sip_to_user>%2B12025550120</sip_to_user>
    <sip_to_host>example.net</sip_to_host>
    <sip_network_ip>203.0.113.5</sip_network_ip>
    <sip_network_port>5060</sip_network_port>
    <sip_via_protocol>udp</sip_via_protocol>
    <sip_user_agent>Desk%20Phone/1.0</sip_user_agent>
    <hangup_cause>NORMAL_CLEARING</hangup_cause>
    <start_uepoch>1773478800250000</start_uepoch>
    <progress_uepoch>1773478801400000</progress_uepoch>
    <progress_media_uepoch>0</progress_media_uepoch>
    <answer_uepoch>1773478804900000</answer_uepoch>
    <end_uepoch>1773478865000000</end_uepoch>
    <bridge_uuid>0a1b2c3d-0000-4000-8000-000000000011</bridge_uuid>
    <sip_gateway_name>carrier-b</sip_gateway_name>
  </variables>
  <callflow profile_index="1"><caller_profile><uuid>0a1b2c3d-0000-4000-8000-000000000013</uuid></caller_profile></callflow>
</cdr>
<?xml version="1.0"?>
<cdr core-uuid="0a1b2c3d-0000-4000-8000-000000000000">
  <variables>
    <direction>inbound</direction>
    <uuid>0a1b2c3d-0000-4000-8000-000000000011</uuid>
    <call_uuid>0a1b2c3d-0000-4000-8000-000000000099</call_uuid>
    <sip_call_id>call-11%40example.com</sip_call_id>
    <sip_from_user>1001</sip_from_user>
    <sip_from_host>example.com</sip_from_host>
    <sip_to_user>%2B12025550120</sip_to_user>
    <sip_to_host>example.net</sip_to_host>
    <sip_network_ip>192.0.2.10</sip_network_ip>
    <sip_network_port>5060</sip_network_port>
    <sip_via_protocol>udp</sip_via_protocol>
    <sip_user_agent>Desk%20Phone/1.0</sip_user_agent>
    <hangup_cause>NORMAL_CLEARING</hangup_cause>
    <start_uepoch>1773478800000000</start_uepoch>
    <progress_uepoch>1773478802000000</progress_uepoch>
    <progress_media_uepoch>1773478801500000</progress_media_uepoch>
    <answer_uepoch>1773478805000000</answer_uepoch>
    <end_uepoch>1773478865000000</end_uepoch>
    <bridge_uuid>0a1b2c3d-0000-4000-8000-000000000013</bridge_uuid>
    <sip_term_status>200</sip_term_status>
    <sip_invite_failure_status>503</sip_invite_failure_status>
    <sip_hangup_disposition>recv_bye</sip_hangup_disposition>
  </variables>
  <callflow profile_index="1"><caller_profile><uuid>0a1b2c3d-0000-4000-8000-000000000011</uuid></caller_profile></callflow>
</cdr>
<?xml version="1.0"?>
<cdr core-uuid="0a1b2c3d-0000-4000-8000-000000000000">
  <variables>
    <direction>inbound</direction>
    <uuid>0a1b2c3d-0000-4000-8000-000000000014</uuid>
    <call_uuid>0a1b2c3d-0000-4000-8000-000000000099</call_uuid>
    <sip_call_id>call-14%40example.com</sip_call_id>
    <sip_from_user>1002</sip_from_user>
    <sip_from_host>example.com</sip_from_host>
    <sip_to_user>%2B12025550121</sip_to_user>
    <sip_to_host>example.net</sip_to_host>
    <sip_network_ip>192.0.2.10</sip_network_ip>
    <sip_network_port>5060</sip_network_port>
    <sip_via_protocol>udp</sip_via_protocol>
    <sip_user_agent>Desk%20Phone/1.0</sip_user_agent>
    <hangup_cause>CALL_REJECTED</hangup_cause>
    <start_uepoch>1773478900000000</start_uepoch>
    <progress_uepoch>0</progress_uepoch>
    <progress_media_uepoch>0</progress_media_uepoch>
    <answer_uepoch>0</answer_uepoch>
    <end_uepoch>1773478900250000</end_uepoch>
    <sip_invite_failure_status>403</sip_invite_failure_status>
  </variables>
  <callflow profile_index="1"><caller_profile><uuid>0a1b2c3d-0000-4000-8000-000000000014</uuid></caller_profile></callflow>
</cdr>
<?xml version="1.0"?>
<cdr core-uuid="0a1b2c3d-0000-4000-8000-000000000000">
  <variables>
    <direction>inbound</direction>
    <uuid>0a1b2c3d-0000-4000-8000-000000000015</uuid>
    <call_uuid>0a1b2c3d-0000-4000-8000-000000000099</call_uuid>
    <sip_call_id>call-15%40example.com</sip_call_id>
    <sip_from_user>1003</sip_from_user>
    <sip_from_host>example.com</sip_from_host>
    <sip_to_user>%2B12025550122</sip_to_user>
    <sip_to_host>example.net</sip_to_host>
    <sip_network_ip>192.0.2.10</sip_network_ip>
    <sip_network_port>5060</sip_network_port>
    <sip_via_protocol>udp</sip_via_protocol>
    <sip_user_agent>Desk%20Phone/1.0</sip_user_agent>
    <hangup_cause>ORIGINATOR_CANCEL</hangup_cause>
    <start_uepoch>1773479000000000</start_uepoch>
    <progress_uepoch>1773479001000000</progress_uepoch>
    <progress_media_uepoch>0</progress_media_uepoch>
    <answer_uepoch>0</answer_uepoch>
    <end_uepoch>1773479008000000</end_uepoch>
    <sip_term_status>487</sip_term_status>
  </variables>
  <callflow profile_index="1"><caller_profile><uuid>0a1b2c3d-0000-4000-8000-000000000015</uuid></caller_profile></callflow>
</cdr>
<?xml version="1.0"?>
<cdr core-uuid="0a1b2c3d-0000-4000-8000-000000000000">
  <variables>
    <direction>inbound</direction>
    <uuid>0a1b2c3d-0000-4000-8000-000000000016</uuid>
    <call_uuid>0a1b2c3d-0000-4000-8000-000000000099</call_uuid>
    <sip_call_id>call-16%40example.com</sip_call_id>
    <sip_from_user>1004</sip_from_user>
    <sip_from_host>example.com</sip_from_host>
    <sip_to_user>%2B12025550123</sip_to_user>
    <sip_to_host>example.net</sip_to_host>
    <sip_network_ip>192.0.2.10</sip_network_ip>
    <sip_network_port>5060</sip_network_port>
    <sip_via_protocol>udp</sip_via_protocol>
    <sip_user_agent>Desk%20Phone/1.0</sip_user_agent>
    <hangup_cause>USER_BUSY</hangup_cause>
    <start_uepoch>1773479100000000</start_uepoch>
    <progress_uepoch>0</progress_uepoch>
    <progress_media_uepoch>0</progress_media_uepoch>
    <answer_uepoch>0</answer_uepoch>
    <end_uepoch>1773479100500000</end_uepoch>
  </variables>
  <callflow profile_index="1"><caller_profile><uuid>0a1b2c3d-0000-4000-8000-000000000016</uuid></caller_profile></callflow>
</cdr>
