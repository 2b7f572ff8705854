import { KithError } from '@kith/auth'
import { closedError, noAccess } from '../base/errors.js'
import { backOff } from '../base/platform/platform.js'
import { Signal, until } from '../base/signal.js'
import type { ChunkStore } from '../space/far-end.js'
import type { Space } from '../space/space.js'
import { standingOf } from '../space/standing.js'
import { hashOf } from './format.js'
import type { Shelf } from './shelf.js'
import type { SpaceFiles } from './space-files.js'
import { mayCarry, noFileRoute } from './uploads.js'

/** A relay does not announce chunks, so a missing one is asked for again: at most about 8 s apart. */
const MOST_DOUBLINGS = 5

/** Throws if a space is closed, or this identity is shut out of it. */
function checkReachable(space: Space): void {
  if (space.life.closed) throw closedError()
  const { state, code } = standingOf(space)
  if (state === 'denied' || state === 'deleted') throw noAccess(code!)
}

const storesOf = ({ routes }: Space): ChunkStore[] =>
  routes.remote.flatMap((route) => (route.isCurrent && route.channel.chunks) || [])

/** A chunk from this device or, failing that, from a relay that is connected now; then it is kept. */
export async function findChunk(
  { space, fetching }: SpaceFiles,
  shelf: Shelf,
  hash: string,
): Promise<Uint8Array | null> {
  const held = await shelf.get(hash)
  if (held || storesOf(space).length === 0) return held
  const fetch = async (): Promise<Uint8Array | null> => {
    for (const store of storesOf(space)) {
      const sealed = await store.get(hash).catch(() => null)
      if (!sealed || space.life.closed || space.isDeleted) continue
      if (hashOf(sealed) === hash) return shelf.put(hash, sealed).then(() => sealed)
      space.problem = new KithError(
        'invalid-value',
        'A relay sent a damaged piece of a file. It was not used.',
      )
    }
    return null
  }
  let fetched = fetching.get(hash)
  if (!fetched) {
    fetched = fetch().finally(() => {
      fetching.delete(hash)
      space.review()
    })
    fetching.set(hash, fetched)
    space.review()
  }
  return fetched
}

/** Waits until a missing chunk is worth another try: after a back-off, a new connection or `retry()`. */
async function pause(
  space: Space,
  tried: ChunkStore[],
  failures: number,
  signal: AbortSignal,
): Promise<void> {
  const { platform } = space.me
  const woken = new Signal()
  let isDue = false
  const wake = (): void => {
    isDue = true
    woken.emit()
  }
  const stops = [
    platform.after(backOff(platform, Math.min(failures, MOST_DOUBLINGS)), wake),
    space.retried.on(wake),
    space.changed.on(() => woken.emit()),
  ]
  const isWorthIt = (): boolean => {
    checkReachable(space)
    if (!space.routes.remote.some(mayCarry)) throw noFileRoute('This file is not on this device')
    return isDue || storesOf(space).some((store) => !tried.includes(store))
  }
  await until(woken, isWorthIt, { signal }).finally(() => stops.forEach((stop) => stop()))
}

/** A chunk, however long it takes to arrive. */
export async function awaitChunk(
  files: SpaceFiles,
  shelf: Shelf,
  hash: string,
  signal: AbortSignal,
): Promise<Uint8Array> {
  for (let failures = 0; ; failures++) {
    signal.throwIfAborted()
    const tried = storesOf(files.space)
    const sealed = await findChunk(files, shelf, hash)
    if (sealed) return sealed
    await pause(files.space, tried, failures, signal)
  }
}
