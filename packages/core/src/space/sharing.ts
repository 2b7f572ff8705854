import { atLeast, deadline, didToPublicKey, keyPair, KithError, publicKeyToDid, ROLES } from '@kith/auth'
import type { Duration, Grant, Invite, Role } from '@kith/auth'
import { covers } from '@kith/log'
import type { GrantOptions, InviteOptions, RevokeOptions } from '../api/sharing.js'
import { invalid } from '../errors.js'
import { adminGrants, byEnder, canEnd, closeInvites, fallsWith, issue, removeGrants } from './removal.js'
import type { Space } from './space.js'

const DEFAULT_ACCEPT_WITHIN = '7d'

function roleOf(typed: Role): Role {
  const role = ROLES.find((known) => known === String(typed).trim().toLowerCase())
  return role ?? invalid("A role is 'reader', 'writer' or 'admin'.")
}

const didOf = (typed: string): string => publicKeyToDid(didToPublicKey(typed))

const limitOf = (space: Space, duration: Duration | null | undefined): number | null =>
  duration === null || duration === undefined ? null : deadline(duration, space.session.now())

/** The grants of a member that have not been revoked, even if they have expired or been left. */
const unrevoked = ({ log }: Space, did: string): Grant[] =>
  log.roster.live.filter((grant) => grant.audience === did && !grant.invite)

const openInvites = (space: Space): Grant[] =>
  space.log.roster.live.filter((grant) => grant.invite && canEnd(space, grant))

function refuseOwner(space: Space, did: string): void {
  if (did === space.root?.audience)
    throw new KithError('forbidden', 'The owner is always an admin, and cannot be removed.')
}

/** Gives everyone who has access now a key that nobody else has. */
function rekey(space: Space): void {
  const [grant] = adminGrants(space)
  space.author.key(grant)
  space.author.shareKeys()
}

/** Runs once a call's arguments have been checked. It logs the space's root and defaults, if they are not yet. */
export type Begin = () => void

/** Makes an invite. */
export function createInvite(
  space: Space,
  begin: Begin,
  typedRole: Role,
  options: InviteOptions = {},
): Invite {
  const { expires, acceptWithin = DEFAULT_ACCEPT_WITHIN, maxUses = null } = options
  const role = roleOf(typedRole)
  if (maxUses !== null && !(Number.isSafeInteger(maxUses) && maxUses > 0))
    invalid('maxUses is a whole number, 1 or more.')
  const terms = {
    role,
    expiresAt: limitOf(space, expires),
    invite: { acceptBy: limitOf(space, acceptWithin), maxUses },
  }
  adminGrants(space)
  begin()
  const key = keyPair(space.session.platform.random(32))
  const grant = issue(space, { ...terms, audience: key.did })
  rekey(space)
  return { grant, key }
}

/** Lets a DID in, or changes its role or expiry. The people that it invited stay. */
export function grantTo(
  space: Space,
  begin: Begin,
  typedDid: string,
  typedRole: Role,
  options: GrantOptions = {},
): Grant {
  const audience = didOf(typedDid)
  const role = roleOf(typedRole)
  const [under] = adminGrants(space)
  const expiresAt = limitOf(space, options.expires)
  const wanted = {
    role,
    expiresAt: under.expiresAt === null ? expiresAt : Math.min(expiresAt ?? Infinity, under.expiresAt),
  }
  refuseOwner(space, audience)
  const { roster } = space.log
  const held = roster.grantsOf(audience, space.session.now())
  const excess = held.filter((grant) => !covers({ ...under, ...wanted }, grant))
  byEnder(space, excess)
  const same = held.find((grant) => grant.role === role && grant.expiresAt === wanted.expiresAt)
  if (same && excess.length === 0) return same
  begin()
  // An earlier grant with the same terms will do only if it does not end with the excess.
  const granted = same && !fallsWith(excess, same) ? same : issue(space, { audience, ...wanted }, under)
  if (excess.length > 0) {
    const cameBy = (invite: Grant): boolean => excess.some(({ parent }) => parent?.id === invite.id)
    const isDemoted = excess.some((grant) => !atLeast(role, grant.role))
    const outranks = (invite: Grant): boolean =>
      (isDemoted && !atLeast(role, invite.role)) || (cameBy(invite) && !covers(granted, invite))
    closeInvites(space, openInvites(space).filter(outranks))
    removeGrants(space, excess, true)
  }
  rekey(space)
  return granted
}

/** Removes a member, and gives the DIDs that lost access. */
export function revoke(
  space: Space,
  typedDid: string,
  { keepInvited = false, keepLinks = false }: RevokeOptions = {},
): string[] {
  const { log, session, membership } = space
  const did = didOf(typedDid)
  adminGrants(space)
  refuseOwner(space, did)
  if (membership.publicInvite) {
    throw new KithError(
      'forbidden',
      'This space is public, so anyone can come back in. Close its open invite first.',
    )
  }
  const targets = unrevoked(space, did)
  if (![...log.access.grants.values()].some((grant) => grant.audience === did && !grant.invite)) {
    throw new KithError('not-found', 'That DID is not a member. The members are listed in `grants`.')
  }
  if (targets.length === 0) return []
  byEnder(space, targets)
  space.flushEdits()

  const members = (): string[] => log.roster.members(session.now()).map(({ audience }) => audience)
  const before = members()
  const losing = new Set([
    did,
    ...(keepInvited ? [] : log.roster.live.filter((g) => fallsWith(targets, g)).map((g) => g.audience)),
  ])
  const cameBy = new Set(
    [...log.access.grants.values()].flatMap((g) => (losing.has(g.audience) ? (g.parent?.id ?? []) : [])),
  )
  closeInvites(
    space,
    openInvites(space).filter(({ id }) => !keepLinks || cameBy.has(id)),
  )
  removeGrants(space, targets, keepInvited)
  rekey(space)
  const after = members()
  return before.filter((member) => !after.includes(member))
}

/** Closes an invite. Closing one that is closed already does nothing. */
export function closeInvite(space: Space, id: string): void {
  const { roster } = space.log
  adminGrants(space)
  const invite = roster.fold.known.get(String(id).trim().toLowerCase())
  if (!invite?.invite)
    throw new KithError('not-found', 'No invite has that id. The open ones are listed in `invites`.')
  if (!roster.isLive(invite)) return
  closeInvites(space, [invite])
  rekey(space)
}

/** Gives up this identity's grants. */
export function leave(space: Space): void {
  const { membership, session, author } = space
  if (space.root?.audience === session.identity.did) {
    throw new KithError('forbidden', 'The owner cannot leave. To end the space for everyone, call delete().')
  }
  const { grants } = membership
  space.flushEdits()
  space.hasEndedHere = grants.length > 0
  if (grants.length > 0) author.publish(grants[0], { type: 'leave', grants: grants.map(({ id }) => id) })
}

/** Deletes the space for everyone. */
export function deleteSpace(space: Space): void {
  const { root, session, author } = space
  if (root?.audience !== session.identity.did) {
    throw new KithError('forbidden', 'Only the owner may delete a space. To give up access, call leave().')
  }
  space.flushEdits()
  author.begin()
  space.losses.waive()
  space.hasEndedHere = true
  author.publish(root, { type: 'delete' })
}
