import type { Member } from '../../api/people.js'
import type { Grant } from '../../api/sharing.js'
import { profileOf, type Stamped } from '../../space/profiles.js'
import type { Space } from '../../space/space.js'
import { showProfile } from '../identity/profile.js'

/** A space's members with their profiles. The list, and each member, keeps its identity until it changes. */
export class MemberList {
  #members: readonly Member[] = Object.freeze([])
  #from: unknown[] = []

  /** `own` is this identity's profile, which shows before it is in the space. */
  at(
    space: Space | null,
    owner: string | null,
    grants: readonly Grant[],
    own: Stamped | null,
  ): readonly Member[] {
    const from = [space?.log.roster, space?.keyring.size, owner, grants, own]
    if (from.every((part, at) => part === this.#from[at])) return this.#members
    this.#from = from
    const old = new Map(this.#members.map((member) => [member.did, member]))
    const people =
      space && owner && !space.isDeleted ? [{ recipientDid: owner, role: 'admin' as const }, ...grants] : []
    const next = people.map(({ recipientDid: did, role }): Member => {
      const isMe = did === space!.me.identity.did
      const member = {
        did,
        role,
        profile: showProfile((isMe && own) || profileOf(space!, did)),
        isOwner: did === owner,
        isMe,
      }
      const known = old.get(did)
      const isSame =
        known && (Object.keys(member) as (keyof Member)[]).every((key) => known[key] === member[key])
      return isSame ? known : Object.freeze(member)
    })
    if (next.length !== this.#members.length || next.some((member, at) => member !== this.#members[at]))
      this.#members = Object.freeze(next)
    return this.#members
  }
}
