# The limits of ITU-T E.721 on post-selection delay, which RFC 6076 measures as SRD: 95% of calls
# within 6 s if local, 8 s if toll, and 11 s if international.
#
# What is local depends on your numbering plan. These conditions are for a switch in area code 202
# of the North American plan: change them to yours. Delete a class of call that you do not carry,
# since an objective with no calls to judge is never a pass.
objectives:
  - name: Local calls
    metric: srd_success.p95
    max: 6s
    where: to_user matches '^([+]?1)?202[0-9]{7}$|^[0-9]{1,7}$' || to_user not matches '^[+]?[0-9]+$'

  - name: Toll calls
    metric: srd_success.p95
    max: 8s
    where: to_user matches '^([+]?1)?[2-9][0-9]{9}$' && to_user not matches '^([+]?1)?202'

  - name: International calls
    metric: srd_success.p95
    max: 11s
    where: to_user matches '^([+]|00|011)[2-9][0-9]{5,}$'
