import { getChangesMetaSince, hasHeads } from '@automerge/automerge/slim'
import type { DocumentId } from '@automerge/automerge-repo/slim'
import { parseUrl } from '@kith/auth'
import { toHex } from '@kith/log'
import { changedError } from '../../base/errors.js'
import { until, type Signal } from '../../base/signal.js'
import { releaseAll } from '../../files/shelf.js'
import { isPlain } from '../../storage/plain-store.js'
import type { Call } from '../../sync/roll-call.js'
import type { Session } from '../identity/session.js'
import type { Runtime } from '../runtime.js'
import { askTabs, Grace, hasWaitingWrites, isAtStake, onceSaved, unsynced } from './stakes.js'

/** What an object's opening tells of the data that is to be forgotten. */
interface Forgettable {
  readonly runtime: Runtime
  readonly url: string | null
  readonly queued: number
  readonly failure: Error | null
  readonly standing: { state: string }
  readonly changed: Signal
}

const ONLY_HERE = 'This has data that is only on this device.'

const documentIdOf = (url: string): DocumentId => url.slice('automerge:'.length) as DocumentId

/** Erases this device's copy of a space or plain document. */
export async function forget(opening: Forgettable, discard: boolean): Promise<void> {
  const { runtime, changed } = opening
  await until(changed, () => {
    if (!opening.url && opening.failure) throw opening.failure
    return opening.url !== null
  })
  const url = opening.url!
  const grace = new Grace(runtime)
  try {
    const isWaiting = (): boolean => opening.standing.state === 'loading'
    if (!isPlain(documentIdOf(url))) {
      if (!discard) await grace.until(changed, () => opening.queued === 0 || !isWaiting())
      return await forgetSpace(runtime, await runtime.whenStarted(), url, discard ? null : grace)
    }
    const mayCome = (): boolean => runtime.plain.copiesOf(documentIdOf(url)).length > 0
    if (!discard)
      await grace.until(changed, () => !isWaiting() && !(mayCome() && isPlainAtStake(runtime, url)))
    const check = (): void => {
      if (!discard && (isWaiting() || opening.queued > 0 || isPlainAtStake(runtime, url)))
        throw unsynced(ONLY_HERE)
    }
    await withTabs(
      runtime,
      url,
      discard,
      check,
      async () => (check(), runtime.documents.erase(documentIdOf(url))),
    )
  } finally {
    grace.close()
  }
}

/** Runs `erase` while the other tabs stand by. `check` spares them that if it throws. */
async function withTabs(
  runtime: Runtime,
  url: string,
  discard: boolean,
  check: () => void,
  erase: () => Promise<void>,
): Promise<void> {
  check()
  const end = await askTabs(runtime, { url, discard })
  await erase().then(
    () => end(true),
    (error: unknown) => (end(false), Promise.reject(error)),
  )
}

function isPlainAtStake({ documents, repo }: Runtime, url: string): boolean {
  const handle = repo.handles[documentIdOf(url)]
  if (!handle?.isReady()) return false
  const doc = handle.doc()
  const confirmed = documents.confirmed(handle.documentId).filter((hash) => hasHeads(doc, [hash]))
  return getChangesMetaSince(doc, confirmed).length > 0
}

/** Without `grace`, what exists nowhere else is given up. */
async function forgetSpace(
  runtime: Runtime,
  session: Session,
  url: string,
  grace: Grace | null,
): Promise<void> {
  const { spaces, index, home } = session
  const id = toHex(parseUrl(url).id)
  const { open, release } = spaces.hold(id)
  const check = (): void => {
    if (spaces.closed) throw changedError()
    if (grace && (isAtStake(open) || hasWaitingWrites(runtime, url))) throw unsynced(ONLY_HERE)
  }

  async function erase(): Promise<void> {
    // The other tabs have sent what they had.
    if (grace) await grace.settle(open)
    check()
    const { store, routes, log, me, isDeleted } = open.space
    // All that is left of it is the word that its name has moved on.
    if (isDeleted && store.note('named') && store.note('purged')) return
    // Another of the person's devices may have written to a named space, and listed it.
    const mayBeShared = store.note('named') && (me.config.backup || !!store.note('forgotten'))
    const wasOnlyHere = routes.isNowhere && !mayBeShared && !(me.restored && !log.roster.fold.root)
    await spaces.evict(id, async () => {
      const remember = (): Promise<void> => spaces.forgotten.set(id, !wasOnlyHere)
      // First, in case this run ends. Storage may be too full for it until afterwards.
      await remember().catch(() => {})
      await home.at('spaces', id).clear()
      await home.at('unsent').put(id, null)
      await remember()
      // The other spaces must have said which files they need.
      await spaces.flush()
      await releaseAll(home, id)
      if (wasOnlyHere) index.discard(url)
      session.placed(id, false)
      runtime.tabs?.announcePlace(id, false)
      return true
    })
    await index.flush()
  }

  try {
    await Promise.all([index.whenLoaded(), grace ? grace.settle(open) : open.space.life.loading])
    await withTabs(runtime, url, !grace, check, erase)
  } finally {
    release()
  }
}

/** Stops using a space or plain document while another tab erases it. */
export async function standByToForget(runtime: Runtime, call: Call): Promise<void> {
  const url = call.url!
  if (isPlain(documentIdOf(url))) {
    call.answer(call.discard || !isPlainAtStake(runtime, url))
    const { isErased } = await call.over
    if (isErased && (call.discard || !isPlainAtStake(runtime, url)))
      await runtime.documents.erase(documentIdOf(url))
    return
  }
  const { spaces, identity } = runtime.current ?? {}
  if (!spaces || identity!.did !== call.did) return call.answer(true)
  const id = toHex(parseUrl(url).id)
  const stop = (): Promise<void> =>
    spaces.evict(id, async () => (call.answer(true), (await call.over).isErased))
  if (call.discard) return stop()
  const open = () => spaces.open.filter(({ space }) => space.id === id)
  if (hasWaitingWrites(runtime, url) || !(await onceSaved(open, stop))) call.answer(false)
}
