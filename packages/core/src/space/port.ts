import type { Entry, Log, ValidEntry } from '@kith/log'
import type { Signal } from '../base/signal.js'
import type { SpaceStore } from '../storage/space-store.js'
import type { FarEnd, Reach, Way } from './far-end.js'
import type { Life } from './life.js'
import type { Routes } from './routes.js'

export { FarEnd, isFinal, type Channel, type ChunkStore, type Reach, type Way } from './far-end.js'
export { entriesAfter, frontierOf, tipsOf } from './frontier.js'

/** All that `sync` sees of a space: sealed entries, a way to hand more in, and whether they may leave. */
export interface Port {
  readonly id: string
  /** To be read only. Its content is sealed. */
  readonly log: Log
  readonly life: Pick<Life, 'loading' | 'loaded' | 'closed'>
  /** Where a route keeps its cursor. */
  readonly notes: Pick<SpaceStore, 'note' | 'setNote'>
  /** Where a route signs in, and tells what it has learnt. */
  readonly routes: Pick<
    Routes,
    'add' | 'delete' | 'confirmed' | 'recount' | 'changed' | 'round' | 'timedRound'
  >
  /** For what others have sent by `Channel.signal`. */
  readonly signals: Pick<Signal<Uint8Array>, 'emit'>
  readonly changed: Pick<Signal, 'on'>
  /** Whether this device has had all of the space, which it tells other tabs when `changed` fires. */
  isComplete(): boolean
  /** Checks entries, and takes those that are valid. */
  receive(entries: readonly Entry[], from: FarEnd): void
  /** Whether a relay need send nothing that lies behind its newest checkpoint. */
  startsLate(): boolean
  /** A relay leaves out what lies behind this checkpoint. False if that is needed after all. */
  startAt(checkpoint: Entry, from: FarEnd): boolean
  /** What the share policy lets out to one server or peer. */
  reach(kind: Way['kind'], peer: string): Reach | Promise<Reach>
  /** Whether entries may leave now. Told that the route has caught up, it may first add what must go with them. */
  mayLeave(hasCaughtUp?: boolean): boolean
  /** Whether a relay that has this access entry would refuse content that this device has written before it. */
  shutsOut(entry: ValidEntry): boolean
}
