import type { Peer } from '../api/presence.js'
import { decodeValue } from '../base/values/encoding.js'
import { isFields, type Fields, type Value } from '../base/values/shape.js'
import type { Note } from './envelope.js'

/** A broadcast from a run that is not proven yet is kept for the proof, and counts if it was this recent. */
const GRACE_MS = 5000
const MOST_EARLY = 256
/** Of one person's runs, only this many, the last heard, are shown or have broadcasts kept. */
const MOST_RUNS = 64

interface Other {
  readonly did: string
  readonly peerId: string
  seq: number
  /** Whether it has named this run, which shows that it is no recording. */
  proven: boolean
  early: Note[]
  text: string
  peer: Peer<Fields> | null
  heardAt: number
}

/** What a note has led to. */
export interface Outcome {
  /** The broadcasts to deliver. */
  messages: Value[]
  /** Whether its sender is waiting to be named. */
  needsAnswer: boolean
}

function parse(text: string): Value | undefined {
  try {
    return decodeValue(text)
  } catch {
    return undefined
  }
}

/** The other runs that one run has heard from. It takes each note at most once, and none from a recording. */
export class Others {
  peers: readonly Peer<Fields>[] = Object.freeze([])
  readonly peerId: string
  readonly #all = new Map<string, Other>()
  /** By DID, the longest unheard first. */
  readonly #recent = new Map<string, Set<Other>>()

  constructor(peerId: string) {
    this.peerId = peerId
  }

  get size(): number {
    return this.#all.size
  }

  /** Takes a member's note; `null` if it has been seen before. */
  take(note: Note, now: number): Outcome | null {
    const { did, peerId, seq } = note
    const key = `${did} ${peerId}`
    const other = this.#all.get(key) ?? {
      did,
      peerId,
      seq: 0,
      proven: false,
      early: [],
      text: '',
      peer: null,
      heardAt: 0,
    }
    if (seq <= other.seq || peerId === this.peerId) return null
    this.#all.set(key, other)
    this.#makeRoom(other)
    const wasProven = other.proven
    other.seq = seq
    other.heardAt = now
    other.proven ||= note.heard.includes(this.peerId)
    if (note.isBroadcast && other.early.length < MOST_EARLY) other.early.push(note)
    if (!other.proven) return { messages: [], needsAnswer: true }
    if (!note.isBroadcast) this.#show(other, note.value)
    const recent = other.early.splice(0).filter(({ age }) => note.age - age <= GRACE_MS)
    const messages = recent.map(({ value }) => parse(value)).filter((value) => value !== undefined)
    return { messages, needsAnswer: note.asks || !wasProven }
  }

  /** Stops showing those who match. Their last numbers are kept, so that old notes cannot bring them back. */
  hide(matches: (other: { did: string; heardAt: number }) => boolean): void {
    for (const other of this.#all.values()) if (other.peer && matches(other)) this.#show(other, '')
  }

  #makeRoom(other: Other): void {
    const runs = this.#recent.get(other.did) ?? new Set()
    runs.delete(other)
    this.#recent.set(other.did, runs.add(other))
    if (runs.size <= MOST_RUNS) return
    const [oldest] = runs
    runs.delete(oldest)
    oldest.early = []
    this.#show(oldest, '')
  }

  #show(other: Other, text: string): void {
    if (text === other.text) return
    const state = parse(text)
    const hadPeer = other.peer !== null
    other.text = text
    other.peer = isFields(state) ? Object.freeze({ did: other.did, peerId: other.peerId, state }) : null
    if (hadPeer || other.peer)
      this.peers = Object.freeze([...this.#all.values()].flatMap(({ peer }) => peer ?? []))
  }
}
