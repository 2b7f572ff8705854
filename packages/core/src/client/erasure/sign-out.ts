import { spaceUrl } from '@kith/auth'
import { fromHex } from '@kith/log'
import { changedError } from '../../base/errors.js'
import { inWindow } from '../../base/window.js'
import { sendsPrivate } from '../../space/policy.js'
import { stampOf } from '../../space/sealed.js'
import { folderOf, type Who } from '../../storage/vault.js'
import type { Call } from '../../sync/roll-call.js'
import type { Session } from '../identity/session.js'
import type { Runtime } from '../runtime.js'
import type { OpenSpace } from '../spaces/open-space.js'
import { askTabs, Grace, hasWaitingWrites, isAtStake, onceSaved, unsynced } from './stakes.js'

const refuse = (count: number): never => {
  const spaces =
    count > 1
      ? `${count} documents, collections or workspaces have`
      : 'A document, collection or workspace has'
  throw unsynced(`${spaces} data that is only on this device.`)
}

/** The index is left aside: it holds no data, only the way to it. */
const openBesidesIndex = ({ spaces, index }: Session): OpenSpace[] =>
  spaces.open.filter(({ space }) => space !== index.space)

/** Lets every space sync that may have something to upload, and throws if any is left with something. */
async function checkStored(session: Session, grace: Grace, seen = new Set<string>()): Promise<void> {
  const { spaces, index, home, me } = session
  const marks = (await home.at('unsent').list()).filter(({ name }) => /^[0-9a-f]{64}$/.test(name))
  const local = new Set(sendsPrivate(me) ? [] : session.localOnly)
  // A private space that will not be sent needs no look, and there may be thousands.
  const stuck = marks.filter(({ name, body }) => body[0] === 0 && local.has(spaceUrl(fromHex(name))))
  if (stuck.length > 0) refuse(stuck.length)
  let count = 0
  const look = async (id: string): Promise<void> => {
    if (spaces.closed) throw changedError()
    const { open, release } = spaces.hold(id)
    try {
      await grace.settle(open)
      if (open.space !== index.space && isAtStake(open)) count++
    } finally {
      release()
    }
  }
  const ids = new Set([
    ...marks.map(({ name }) => name),
    ...spaces.all.flatMap(({ id, life }) => (life.failure ? [] : id)),
  ])
  const fresh = [...ids].filter((id) => !seen.has(id))
  await inWindow(fresh, look)
  if (count > 0) refuse(count)
  // Syncing can make a private copy, which is a space of its own.
  if (fresh.length > 0) await checkStored(session, grace, new Set([...seen, ...ids]))
}

/** Erases the current identity from this device, and starts a new one. */
export async function signOut(runtime: Runtime, discard: boolean): Promise<void> {
  const session = await runtime.whenStarted()
  await session.whenLoaded()
  const grace = new Grace(runtime)
  let failure: { error: unknown } | undefined

  async function erase(): Promise<Who> {
    if (runtime.current !== session) throw changedError()
    const end = await askTabs(runtime, { url: null, discard })
    try {
      // The other tabs have stopped, so storage now has all that they ever wrote.
      if (!discard && runtime.tabs) await checkStored(session, grace)
      const atStake = openBesidesIndex(session).filter((open) => open.space.life.loaded && isAtStake(open))
      if (!discard && (atStake.length > 0 || hasWaitingWrites(runtime, null))) refuse(atStake.length)
      await session.abandon()
      return await runtime.vault.erase(session.identity).then(
        (fresh) => ((session.isErased = true), fresh),
        (error: unknown) => ((failure = { error }), { identity: session.identity, restored: true }),
      )
    } finally {
      end(session.isErased)
    }
  }

  try {
    if (!discard) await checkStored(session, grace)
    // Nothing can be stored after a clearing, not even the next identity.
    if (runtime.site.error) await runtime.site.bringBack(null)
    await runtime.switch(erase)
  } finally {
    grace.close()
  }
  if (failure) throw failure.error
  runtime.tabs?.announceIdentity()
  await runtime.session?.whenLoaded()
}

/** Whether this run has written something that nobody has confirmed. */
const hasOwnUnsent = ({ spaces, index }: Session): boolean =>
  spaces.all.some((space) => {
    space.flushEdits()
    return (
      space !== index.space &&
      [...space.routes.unconfirmed].some((entry) => stampOf(entry).feed === space.feed.id)
    )
  })

/** Stops using the identity while another tab signs it out, and gives whom to run as afterwards. */
export async function standByToSignOut(runtime: Runtime, call: Call): Promise<Who> {
  const session = runtime.session!
  const { identity, spaces } = session
  const next = async (): Promise<Who> =>
    runtime.isPinned ? { identity, restored: true } : runtime.vault.load()
  if (identity.did !== call.did || spaces.closed) return (call.answer(true), next())
  let hasNews = false
  const stop = (): Promise<void> => ((hasNews = hasOwnUnsent(session)), session.abandon())
  if (call.discard) await stop()
  else if (!hasWaitingWrites(runtime, null)) await onceSaved(() => spaces.open, stop)
  call.answer(spaces.closed)
  const { isErased, wasHeard } = await call.over
  if (!isErased) return next()
  if (wasHeard && spaces.closed) session.isErased = true
  else await followErasure(runtime, session, !call.discard && (hasNews || !spaces.closed))
  return next()
}

/**
 * Clears up behind a tab that has gone on using an identity which was erased: it was too busy to answer, asleep, or has
 * only just opened. If it has an edit that nobody has looked at, the identity stays instead, among the others.
 */
export async function followErasure(
  runtime: Runtime,
  session: Session,
  hasNews = hasOwnUnsent(session),
): Promise<void> {
  const { identity } = session
  if (hasNews) return runtime.vault.keep(identity)
  session.isErased = true
  await session.abandon()
  // The person may have restored it since.
  if (!(await runtime.vault.has(identity))) await runtime.records.at(folderOf(identity)).clear()
}
