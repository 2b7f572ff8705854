import { KithError } from '@kith/auth'
import type { ChunkStore } from '../links/link.js'
import { backOff } from '../platform/platform.js'
import { Signal, until } from '../signal.js'
import type { Space } from '../space/space.js'
import { hashOf } from './format.js'
import type { Shelf } from './shelf.js'
import { noFileRoute } from './space-files.js'
import { mayCarry } from './uploads.js'

/** A relay does not announce chunks, so a missing one is asked for again: at most about 8 s apart. */
const MOST_DOUBLINGS = 5

/** What ends a wait for a chunk. `check` throws once there is no point in it. */
export interface Wait {
  readonly signal: AbortSignal
  check(): void
}

const storesOf = ({ routes }: Space): ChunkStore[] =>
  routes.remote.flatMap((route) => (route.caughtUp && !route.denial && route.channel.chunks) || [])

/** A chunk from this device or, failing that, from a relay that is connected now; then it is kept. */
export async function findChunk(space: Space, shelf: Shelf, hash: string): Promise<Uint8Array | null> {
  const held = await shelf.get(hash)
  const { fetching } = space.files
  if (held || storesOf(space).length === 0) return held
  const fetch = async (): Promise<Uint8Array | null> => {
    for (const store of storesOf(space)) {
      const sealed = await store.get(hash).catch(() => null)
      if (!sealed || space.closed || space.log.roster.fold.deletion) continue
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
async function pause(space: Space, tried: ChunkStore[], failures: number, wait: Wait): Promise<void> {
  const { platform } = space.session
  const woken = new Signal()
  let isDue = false
  const wake = (): void => {
    isDue = true
    woken.emit()
  }
  const stops = [
    platform.after(backOff(platform, Math.min(failures, MOST_DOUBLINGS)), wake),
    space.files.retried.on(wake),
    space.changed.on(() => woken.emit()),
  ]
  const isWorthIt = (): boolean => {
    wait.check()
    if (!space.routes.remote.some(mayCarry)) throw noFileRoute('This file is not on this device')
    return isDue || storesOf(space).some((store) => !tried.includes(store))
  }
  await until(woken, isWorthIt, wait).finally(() => stops.forEach((stop) => stop()))
}

/** A chunk, however long it takes to arrive. */
export async function awaitChunk(space: Space, shelf: Shelf, hash: string, wait: Wait): Promise<Uint8Array> {
  for (let failures = 0; ; failures++) {
    wait.signal.throwIfAborted()
    const tried = storesOf(space)
    const sealed = await findChunk(space, shelf, hash)
    if (sealed) return sealed
    await pause(space, tried, failures, wait)
  }
}
