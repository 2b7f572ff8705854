import type { Grant } from '@kith/auth'
import { showProfile } from '../client/identity/profile.js'
import { profileOf, type Stamped } from '../space/profiles.js'
import type { Space } from '../space/space.js'
import type { InviteFacts, MemberFacts, Page, Person, Step } from './facts.js'
import { pageOf } from './page.js'
import { brief } from './secrets.js'

/** The name in a profile. */
export function nameIn(profile: Stamped | null): string | null {
  const name = showProfile(profile)?.name
  return name ? brief(name, 60) : null
}

/** Someone as a space knows them. */
export const personIn = (space: Space, did: string): Person => ({
  did,
  name: nameIn(profileOf(space, did)),
  isMe: did === space.me.identity.did,
})

/** An invite's key is nobody, so making it and accepting it are one step. */
function chainOf(space: Space, grant: Grant): Step[] {
  const invite = grant.parent?.invite ? grant.parent : null
  const above = (invite ?? grant).parent
  const step: Step = {
    how: invite ? 'invited' : above ? 'granted' : 'created',
    by: personIn(space, (above ?? grant).audience),
    to: personIn(space, grant.audience),
    role: grant.role,
    invite: invite?.id ?? null,
    time: space.log.roster.publicationOf(grant)?.time ?? null,
  }
  return above ? [...chainOf(space, above), step] : [step]
}

/** The members, nearest to the owner first, and then those whose access has ended. */
export function membersOf(space: Space, from: number): Page<MemberFacts> {
  const { roster } = space.log
  const now = space.me.now()
  const members = roster.members(now).sort((a, b) => a.depth - b.depth)
  const former = new Map<string, Grant>()
  for (const grant of roster.fold.known.values()) if (!grant.invite) former.set(grant.audience, grant)
  for (const { audience } of members) former.delete(audience)
  const all = [...members, ...former.values()]
  const endOf = (grant: Grant): MemberFacts['ended'] => {
    const ender = roster.fold.left.get(grant.id) ?? roster.fold.undoersOf(grant)[0]
    return {
      code: roster.faultFor(grant.audience, now),
      by: ender ? personIn(space, ender.under.audience) : null,
    }
  }
  return pageOf(all.length, from, (at) => ({
    person: personIn(space, all[at].audience),
    role: all[at].role,
    expiresAt: all[at].expiresAt,
    chain: chainOf(space, all[at]),
    ended: at < members.length ? null : endOf(all[at]),
  }))
}

/** The invites that can be accepted now. */
export function invitesOf(space: Space, from: number): Page<InviteFacts> {
  const { roster } = space.log
  const invites = roster.invites(space.me.now())
  return pageOf(invites.length, from, (at) => {
    const grant = invites[at]
    return {
      id: grant.id,
      by: personIn(space, grant.issuer),
      role: grant.role,
      isPublic: grant.audience === space.membership.publicKey.did,
      uses: roster.usersOf(grant).length,
      maxUses: grant.invite!.maxUses,
      acceptBy: grant.invite!.acceptBy,
    }
  })
}
