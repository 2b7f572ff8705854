import { free, getBackend, load } from '@automerge/automerge/slim'
import { keyPair, KithError, spaceUrl } from '@kith/auth'
import { fromHex, isAccess, toHex } from '@kith/log'
import { Editor } from '../content/editor.js'
import { fill, snapshotFrom, type Snapshot } from '../content/snapshot.js'
import { piecesOf } from '../document/fill.js'
import { formatsOf } from '../document/format.js'
import { asKithError } from '../errors.js'
import { Shelf } from '../files/shelf.js'
import type { Session } from '../identity/session.js'
import { preload } from '../platform/wasm.js'
import type { Runtime } from '../runtime.js'
import { until } from '../signal.js'
import type { Space } from '../space/space.js'
import type { Hold } from '../space/spaces.js'
import { Budget, cleanFields } from '../values/value.js'
import { Contents } from './contents.js'
import { copySecret, isMember, urlOf } from './destination.js'
import { readImport } from './format.js'

/** A checked backup, or the bytes of a plain Automerge file. */
type Source = Contents | Uint8Array

/** Runs an import into a held space. Until `work` has ended, a space that had no data shows as loading. */
async function arrive({ space, release }: Hold, source: Source, work: () => Promise<void>): Promise<void> {
  space.awaitsImport ||= !space.loaded || !space.complete || space.log.entries.length === 0
  space.importing++
  space.changed.emit()
  let problem: KithError | null
  try {
    await work()
    problem = source instanceof Contents ? source.problem : null
  } catch (error) {
    problem = asKithError(error, 'invalid-backup', 'This file cannot be imported')
    if (space.log.entries.length === 0) space.session.spaces.unusable.set(space.id, (space.failure = problem))
  }
  space.problem = problem ?? space.problem
  if (--space.importing === 0) space.awaitsImport = false
  space.review()
  space.changed.emit()
  // A space with something to report stays open, so that the app finds the report whenever it looks.
  if (!problem || space.failure) release()
}

async function keepFiles(space: Space, contents: Contents): Promise<void> {
  // A reader has nothing to offer a relay.
  const state = space.membership.role === 'reader' ? 'sent' : 'found'
  for (const file of contents.files()) {
    const shelf = new Shelf(space.session, file.key)
    space.files.claim(file, state)
    for (const [hash, sealed] of file.chunks) await shelf.put(hash, sealed)
    space.files.claim(file, state, file.bytes)
  }
}

function snapshotOfPlain(bytes: Uint8Array): Snapshot {
  const doc = load(bytes)
  try {
    const data = cleanFields(doc, 'An Automerge document', new Budget(Infinity))
    // What cannot be written is refused before anything is.
    Array.from(piecesOf(data, []))
    const formats = formatsOf(getBackend(doc))
    return { kind: 'doc', data, formats: () => formats }
  } finally {
    free(doc)
  }
}

function copy(session: Session, secret: Uint8Array, source: Source): Promise<void> {
  const kind = source instanceof Contents ? source.backup.kind : 'doc'
  session.spaces.unusable.delete(toHex(keyPair(secret).publicKey))
  const hold = session.spaces.holdOwn(secret, kind)
  const { space } = hold
  return arrive(hold, source, async () => {
    const { content } = Editor.of(space, kind)
    await Promise.all([content.starting, preload()])
    const failure = space.failure ?? content.failure
    if (failure) throw failure
    // Another of this identity's devices may have imported the same file.
    const isAsking = (): boolean =>
      space.routes.remote.some((route) => route.link.phase === 'connected' && route.busy)
    await until(space.changed, () => !isAsking())
    const snapshot =
      source instanceof Contents ? snapshotFrom(kind, source.payloads(source.log())) : snapshotOfPlain(source)
    if (source instanceof Contents) await keepFiles(space, source)
    if (space.log.roster.fold.root) return
    // In one task with the writes, so that nobody sees the space ready and empty.
    space.awaitsImport = false
    space.store.setNote('origin', 'copy')
    fill(space, snapshot)
    space.flushEdits()
  })
}

function merge(session: Session, contents: Contents, sum: string): Promise<void> {
  const hold = session.spaces.hold(contents.backup.space)
  const { space } = hold
  return arrive(hold, contents, async () => {
    if (!space.loaded) {
      await space.loading
      if (space.failure) return
      // Storage can know of a removal or deletion that was not in memory when the URL had to be given.
      if (space.log.entries.length > 0 && !isMember(session, contents, space.url, space)) {
        const secret = copySecret(session, sum)
        await copy(session, secret, contents)
        return space.losses.noteCopy(urlOf(secret))
      }
    }
    space.receive(contents.entries)
    contents.compare(space.log)
    const canRead = space.keyring.ids.length > 0 || space.log.entries.every(isAccess)
    if (canRead) space.store.setNote('complete', true)
    await keepFiles(space, contents)
  })
}

/** Imports a backup or a plain Automerge file, and gives the URL to open. */
export function importDoc(runtime: Runtime, bytes: Uint8Array): string {
  if (runtime.config.ssr)
    throw new KithError('not-initialized', 'Importing works in the browser, not while rendering on a server.')
  const file = readImport(bytes)
  const source = file.backup ? new Contents(file.backup) : file.plain
  const session = runtime.current
  if (!session) {
    const secret = runtime.platform.random(32)
    // This listener comes before that of any object that is opened on the URL.
    const stop = runtime.sessionChanged.on(() => {
      if (!runtime.current || runtime.closed) return
      stop()
      void copy(runtime.current, secret, source)
    })
    runtime.finishFirst(runtime.whenStarted())
    return urlOf(secret)
  }
  if (source instanceof Contents) {
    const { space: id } = source.backup
    const url = spaceUrl(fromHex(id))
    if (isMember(session, source, url, session.spaces.find(id))) {
      void merge(session, source, file.sum)
      return url
    }
  }
  const secret = copySecret(session, file.sum)
  void copy(session, secret, source)
  return urlOf(secret)
}
