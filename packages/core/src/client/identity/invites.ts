import { KithError, parseInvite, parseUrl, type Invite } from '@kith/auth'
import { toHex } from '@kith/log'
import type { InviteInfo } from '../../api/sharing.js'
import type { Runtime } from '../runtime.js'
import { showLink } from '../../space/members.js'

/** Checks an invite's chain, and its time limits by the best clock at hand. */
export function readInvite(text: string, now: number): Invite {
  const invite = parseInvite(text, { now })
  if (invite.grant.kind === 'index')
    throw new KithError('invalid-token', 'This invite is to no document, collection or workspace.')
  return invite
}

/** What an invite offers. */
export const inspectInvite = (runtime: Runtime, text: string): InviteInfo =>
  showLink(readInvite(text, runtime.now()))

/** Stores an invite's acceptance. The space then uploads it, and fetches its log, whether or not it is open. */
export function acceptInvite(runtime: Runtime, text: string): Promise<InviteInfo> {
  const accepted = accept(runtime, text)
  runtime.finishFirst(accepted)
  return accepted
}

async function accept(runtime: Runtime, text: string): Promise<InviteInfo> {
  const invite = readInvite(text, runtime.now())
  const offer = showLink(invite)
  if (runtime.config.ssr) return offer
  // No wait that can be spared: a space opened straight after this call must find the acceptance there.
  const session = runtime.current ?? (await runtime.whenStarted())
  const { open, release } = session.spaces.hold(toHex(parseUrl(offer.docUrl).id))
  const { space } = open
  try {
    if (!space.life.loaded) await space.life.loading
    if (space.life.failure) throw space.life.failure
    space.author.accept(invite)
    runtime.site.askToKeep()
    runtime.edited()
    space.changed.emit()
    await space.store.flush()
    await session.index.flush()
    return offer
  } finally {
    release()
  }
}
