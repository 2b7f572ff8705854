import { free, getBackend, load } from '@automerge/automerge/slim'
import { keyPair, spaceUrl, type KithError } from '@kith/auth'
import { fromHex, isAccess, toHex } from '@kith/log'
import { asKithError } from '../base/errors.js'
import { until } from '../base/signal.js'
import { Budget, cleanFields } from '../base/values/value.js'
import { formatsOf } from '../data/drafts/format.js'
import { piecesOf } from '../data/fill.js'
import { snapshotFrom, type Snapshot } from '../data/snapshot.js'
import type { SpaceFiles } from '../files/space-files.js'
import { Contents } from './contents.js'
import { copySecret, isMember, urlOf, type Home, type Landing } from './destination.js'
import { readImport } from './format.js'

/** A checked backup, or the bytes of a plain Automerge file. */
type Source = Contents | Uint8Array

/** Runs an import into a held space. Until `work` has ended, a space that had no data shows as loading. */
async function arrive(
  home: Home,
  { open, release }: Landing,
  source: Source,
  work: () => Promise<void>,
): Promise<void> {
  const { space } = open.files
  const end = space.life.beginImport(space.complete && space.log.entries.length > 0)
  space.changed.emit()
  let problem: KithError | null
  try {
    await work()
    problem = source instanceof Contents ? source.problem : null
  } catch (error) {
    problem = asKithError(error, 'invalid-backup', 'This file cannot be imported')
    if (space.log.entries.length === 0) {
      home.spaces.unusable.set(space.id, problem)
      space.life.fail(problem)
    }
  }
  space.problem = problem ?? space.problem
  end()
  space.review()
  space.changed.emit()
  // A space with something to report stays open, so that the app finds the report whenever it looks.
  if (!problem || space.life.failure) release()
}

async function keepFiles(files: SpaceFiles, contents: Contents): Promise<void> {
  // A reader has nothing to offer a relay.
  const state = files.space.membership.role === 'reader' ? 'sent' : 'found'
  for (const file of contents.files()) {
    const shelf = files.shelf(file.key)
    files.claim(file, state)
    for (const [hash, sealed] of file.chunks) await shelf.put(hash, sealed)
    files.claim(file, state, file.bytes)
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

function copy(home: Home, secret: Uint8Array, source: Source): Promise<void> {
  const kind = source instanceof Contents ? source.backup.kind : 'doc'
  home.spaces.unusable.delete(toHex(keyPair(secret).publicKey))
  const hold = home.spaces.holdOwn(secret, kind)
  const { space } = hold.open.files
  return arrive(home, hold, source, async () => {
    const view = hold.open.viewOf(kind)
    await view.whenStarted()
    // Another of this identity's devices may have imported the same file.
    const isAsking = (): boolean =>
      space.routes.remote.some((route) => route.link.phase === 'connected' && route.busy)
    await until(space.changed, () => !isAsking())
    const snapshot =
      source instanceof Contents ? snapshotFrom(kind, source.payloads(source.log())) : snapshotOfPlain(source)
    if (source instanceof Contents) await keepFiles(hold.open.files, source)
    if (space.log.roster.fold.root) return
    // In one task with the writes, so that nobody sees the space ready and empty.
    space.life.fill()
    view.fill(snapshot, 'copy')
    space.flushEdits()
  })
}

function merge(home: Home, contents: Contents, sum: string): Promise<void> {
  const hold = home.spaces.hold(contents.backup.space)
  const { space } = hold.open.files
  return arrive(home, hold, contents, async () => {
    if (!space.life.loaded) {
      await space.life.loading
      if (space.life.failure) return
      // Storage can know of a removal or deletion that was not in memory when the URL had to be given.
      if (space.log.entries.length > 0 && !isMember(home, contents, space.url, space)) {
        const secret = copySecret(home, sum)
        await copy(home, secret, contents)
        return space.losses.noteCopy(urlOf(secret))
      }
    }
    const { footing, log, routes } = space
    for (const [hash, sealed] of contents.chunks) await footing.chunks.put(hash, sealed)
    space.receive(contents.entries)
    if (log.waiting > 0) {
      footing.retry()
      space.review()
      await until(
        space.changed,
        () => space.life.closed || !(space.isReviewDue || footing.busy || routes.isDownloading),
      )
    }
    contents.compare(log)
    const canRead = space.keyring.ids.length > 0 || space.log.entries.every(isAccess)
    if (canRead && footing.isSettled) space.store.setNote('complete', true)
    await keepFiles(hold.open.files, contents)
  })
}

/**
 * Imports a backup or a plain Automerge file, and gives the URL to open. While the identity is not known, `home` is
 * a function that calls back once it is, and the import makes a copy with the key of `spare`.
 */
export function importDoc(
  home: Home | ((start: (home: Home) => void) => void),
  bytes: Uint8Array,
  spare: () => Uint8Array,
): string {
  const file = readImport(bytes)
  const source = file.backup ? new Contents(file.backup) : file.plain
  if (typeof home === 'function') {
    const secret = spare()
    home((known) => void copy(known, secret, source))
    return urlOf(secret)
  }
  if (source instanceof Contents) {
    const { space: id } = source.backup
    const url = spaceUrl(fromHex(id))
    if (isMember(home, source, url, home.spaces.find(id))) {
      void merge(home, source, file.sum)
      return url
    }
  }
  const secret = copySecret(home, file.sum)
  void copy(home, secret, source)
  return urlOf(secret)
}
