import type { KithError, KithErrorCode } from '@kith/auth'
import type { Receipt, ValidEntry } from '@kith/log'

/** How much of a space a server or peer gets: nothing, a request that names it, or its sealed entries too. */
export type Reach = 'none' | 'ask' | 'send'

/** What a space knows of a link. */
export interface Way {
  /** Servers and peers confirm edits, and are bound by the share policy. Other tabs are neither. */
  readonly kind: 'server' | 'peer' | 'tabs'
  /** `connecting` is the first try only: a link that has failed is `offline` until it gets through. */
  readonly phase: 'connecting' | 'connected' | 'offline'
  /** The far end's clock less this device's, where the far end is the arbiter of time. */
  readonly clockOffset: number | null
  /** Whether a server has been dialled, so that it is connected or may be in a moment. */
  readonly isDialled?: boolean
  /** Why the far end will not talk to this client, if it has said. */
  readonly error: KithError | null
  /** Tries now instead of after the back-off, if it has one. */
  retry?(): void
}

/** Keeps the sealed pieces of one space's files, each under its SHA-256. */
export interface ChunkStore {
  put(data: Uint8Array): Promise<void>
  get(hash: string): Promise<Uint8Array>
  /** Those of these hashes that it lacks. */
  missing(hashes: string[]): Promise<string[]>
}

/** A link's side of one route. */
export interface Channel {
  /** The route may have entries to send, or its `reach` may have changed. */
  wake(): void
  /** Tries now what would be tried after a back-off. */
  retry(): void
  /** Sends bytes to whoever else follows the space now. They are not stored, and may be lost. */
  signal(data: Uint8Array): void
  /** Where files go, while the far end can take them. */
  readonly chunks: ChunkStore | null
  /** Has a relay send the whole log again. */
  reread?(): void
  close(): void
}

/** What a server, peer or tab has of a space, what it lacks, and what it has said. A route in `sync` keeps it true. */
export abstract class FarEnd {
  abstract readonly link: Way
  abstract readonly channel: Channel
  reach: Reach = 'none'
  /** Whether the far end has ever answered about this space. */
  heard = false
  /** Whether this device has all that the far end will give it. False while disconnected. */
  caughtUp = false
  /** How much of the far end's log has arrived, from 0 to 1. */
  progress = 0
  /** Why the far end does not serve the space. */
  denial: KithErrorCode | null = null
  /** Whether the far end has said that it does not want the space, so that nothing is sent until it asks. */
  declined = false
  /** Why the last upload failed as a whole. */
  error: KithError | null = null
  /** Set while the far end is within reach but does not answer about this space. Nothing waits for it then. */
  silence: KithError | null = null
  /** Whether it is a relay that gives new devices the newest checkpoint, and can be refilled from one. */
  knowsCheckpoints = false
  /** Whether it has been so refilled, and still lacks what lies behind. */
  hasGaps = false
  /** Whether it is to be given the floor although it lacks that one's past, which is not to be had. */
  mayRefill = false
  syncedAt: number | null = null
  /** The last of the space's rounds in which a question was sent that the far end has since answered. */
  answered = 0
  /** A time by the far end's clock up to which that answer had all the news; `null` if it tells no time. */
  answeredAt: number | null = null
  /** The entries that the far end is not known to hold, in the log's order. */
  readonly lacking: Set<ValidEntry> = new Set()
  /** Those of them that it has refused. */
  readonly refused: Map<ValidEntry, KithErrorCode> = new Map()
  /** Those of them that are access entries, and were in an upload that it had no room for. */
  readonly unfit: Set<ValidEntry> = new Set()
  /** Whether the policy has answered for everything that is in the log now. */
  abstract readonly decided: boolean
  /** Whether there are entries that may be sent, and that the far end has not refused. */
  abstract readonly hasOutgoing: boolean
  /** Whether it has sent entries that the log has not taken. */
  abstract readonly hasUnplaced: boolean

  /** Whether more is expected to happen on this route without anyone doing anything. */
  get busy(): boolean {
    if (!this.decided) return true
    if (this.reach === 'none' || this.link.phase === 'offline' || this.declined || this.silence) return false
    return !this.caughtUp || (this.hasOutgoing && !this.error)
  }

  /** Whether the far end serves the space, and this device has all of it. */
  get isCurrent(): boolean {
    return this.caughtUp && !this.denial
  }

  /** The log's floor has moved, and it now has these `entries`. `recovered` has come back from behind the old one. */
  rebased(entries: readonly ValidEntry[], recovered?: Receipt['recovered']): void {
    const lacksPast = recovered && (this.lacking.has(recovered.floor) || this.hasGaps)
    const lacking = new Set([...this.lacking, ...(lacksPast ? recovered.entries : [])])
    this.lacking.clear()
    for (const entry of entries) if (lacking.has(entry)) this.lacking.add(entry)
    for (const entry of this.refused.keys())
      if (recovered || !this.lacking.has(entry)) this.refused.delete(entry)
    this.reconsider()
  }

  /** Hears of each new entry of the log. */
  abstract added(entries: readonly ValidEntry[]): void
  /** Asks the share policy again, and then wakes the link. */
  abstract reconsider(): void
  /** Stores how far the far end and this device have got. It writes nothing if nothing has moved. */
  abstract save(): void
  abstract close(): void
}

/** Refusals that time or waiting will not mend. */
export const isFinal = (code: KithErrorCode | undefined | null): boolean =>
  code === 'expired' || code === 'revoked' || code === 'used-up'
