import { issueGrant, KithError, type Grant, type GrantOptions } from '@kith/auth'
import { covers, isAbove, mayEnd, toHex } from '@kith/log'
import type { Space } from './space.js'

/** This identity's admin grants, best first. Throws if it has none. */
export function adminGrants(space: Space): Grant[] {
  const grants = space.membership.grants.filter(({ role }) => role === 'admin')
  if (grants.length > 0) return grants
  throw new KithError('forbidden', 'Only an admin may invite people or change their access.')
}

/** Whether this identity may end a grant or invite. */
export const canEnd = (space: Space, target: Grant): boolean =>
  adminGrants(space).some((grant) => mayEnd(grant, target))

/** The targets, by the admin grant that ends each. Throws if there is one that this identity may not end. */
export function byEnder(space: Space, targets: readonly Grant[]): Map<Grant, Grant[]> {
  const groups = new Map<Grant, Grant[]>()
  for (const target of targets) {
    const by = adminGrants(space).find((grant) => mayEnd(grant, target))
    if (!by) {
      const what = target.invite ? 'An admin invite is closed' : "An admin's access is changed"
      throw new KithError('forbidden', `${what} only by the owner, or by an admin through whom it came.`)
    }
    groups.set(by, [...(groups.get(by) ?? []), target])
  }
  return groups
}

/** Issues and publishes a grant or invite. */
export function issue(
  space: Space,
  options: Omit<GrantOptions, 'nonce'>,
  under = adminGrants(space)[0],
): Grant {
  const { identity, platform } = space.session
  const grant = issueGrant(identity, under, { ...options, nonce: toHex(platform.random(12)) })
  space.author.publish(under, { type: 'grant', token: grant.token })
  return grant
}

/** Stops new acceptances of these invites. */
export function closeInvites(space: Space, invites: readonly Grant[]): void {
  for (const [by, group] of byEnder(space, invites)) {
    space.author.publish(by, { type: 'close', invites: group.map(({ id }) => id) })
  }
}

/** Whether a grant is one of `targets`, or lies below one. */
export const fallsWith = (targets: readonly Grant[], grant: Grant): boolean =>
  targets.some((target) => target.id === grant.id || isAbove(target, grant))

/** Revokes grants and all below them. With `keepInvited`, the people below are granted the same again first. */
export function removeGrants(space: Space, targets: readonly Grant[], keepInvited: boolean): void {
  const { log, session } = space
  const groups = byEnder(space, targets)
  const now = session.now()
  for (const { audience } of keepInvited ? log.roster.members(now) : []) {
    const held = log.roster.grantsOf(audience, now)
    for (const grant of held.filter((own) => fallsWith(targets, own) && !targets.includes(own))) {
      const staying = log.roster.grantsOf(audience, now).filter((other) => !fallsWith(targets, other))
      if (staying.some((other) => covers(other, grant))) continue
      const under = adminGrants(space).find((own) => !fallsWith(targets, own))
      issue(space, { audience, role: grant.role, expiresAt: grant.expiresAt }, under)
    }
  }
  for (const [by, group] of groups) {
    const cut = log.cutFor((grant) => fallsWith(group, grant))
    space.author.publish(by, { type: 'revoke', grants: group.map(({ id }) => id), cut })
  }
}
