import { entryKey, keyIdOf, MAX_BATCH, sha256, toHex } from '@kith/log'
import { nextTask } from '#platform'
import { closedError } from '../../base/errors.js'
import { inWindow } from '../../base/window.js'
import type { ChunkStore } from '../far-end.js'
import type { Ground } from '../ground.js'
import type { Life } from '../life.js'
import type { Routes } from '../routes.js'
import type { Checkpoint } from './checkpoint.js'
import { openPieces, type Pieces } from './format.js'

type Needs = Pick<Ground, 'log' | 'keyring' | 'store'> & { routes: Routes; life: Life }

interface Gathering {
  /** Says which parts are to come first. */
  wanted?(label: string): boolean
  /** Is asked after each step whether that is enough. */
  until?(): boolean
}

/** Moves the chunks of a space's checkpoints between memory, storage and relays. */
export class Chunks {
  /** How many questions to relays await their answer. */
  asking = 0
  readonly #needs: Needs

  constructor(needs: Needs) {
    this.#needs = needs
  }

  /** The relays that serve the space now. */
  get relays(): ChunkStore[] {
    return this.#needs.routes.remote.flatMap(
      (route) => (route.heard && !route.denial && route.channel.chunks) || [],
    )
  }

  /**
   * Brings a checkpoint's manifest and parts into memory, from storage or from a relay. False if its key or a chunk is not to
   * be had now, or if it is malformed, and then it is rejected.
   */
  async gather(checkpoint: Checkpoint, { wanted, until }: Gathering = {}): Promise<boolean> {
    const key = this.#needs.keyring.get(keyIdOf(checkpoint.entry)!)
    while (key && !checkpoint.isRejected) {
      let lack: Pieces
      try {
        lack = checkpoint.read(entryKey(checkpoint.entry, key), wanted)
      } catch {
        checkpoint.reject()
        break
      }
      if (lack.length === 0 || until?.()) return true
      if (!(await this.#fetch(lack, checkpoint.chunks))) break
    }
    return false
  }

  /** The runs of a checkpoint's index; `null` if they are not to be had now, or are malformed. */
  async index(checkpoint: Checkpoint): Promise<Uint8Array[] | null> {
    const chunks = new Map<string, Uint8Array>()
    const runs = checkpoint.manifest?.index
    if (!runs || !(await this.#fetch(runs.flat(), chunks))) return null
    await nextTask()
    try {
      return runs.map((run) => openPieces(run, chunks))
    } catch {
      checkpoint.reject()
      return null
    }
  }

  /** Gives a relay those of some chunks that it lacks, if `mayPut`. True if it has them all afterwards. Rejects if it refuses. */
  async supply(
    relay: ChunkStore,
    hashes: string[],
    mayPut: boolean,
    held?: Checkpoint['chunks'],
  ): Promise<boolean> {
    let hasAll = true
    for (let from = 0; from < hashes.length; from += MAX_BATCH) {
      await inWindow(await this.#ask(relay.missing(hashes.slice(from, from + MAX_BATCH))), async (hash) => {
        const sealed = mayPut && (held?.get(hash) ?? (await this.get(hash)))
        if (sealed) await this.#ask(relay.put(sealed))
        else hasAll = false
      })
    }
    return hasAll
  }

  /** A chunk from storage or, failing that, from a relay; then it is stored. */
  async get(hash: string): Promise<Uint8Array | null> {
    const stored = await this.#needs.store.archive.chunk(hash)
    for (const relay of stored ? [] : this.relays) {
      const sealed = await this.#ask(relay.get(hash)).catch(() => null)
      if (!sealed || toHex(sha256(sealed)) !== hash) continue
      await this.put(hash, sealed, true)
      return sealed
    }
    return stored
  }

  async put(hash: string, sealed: Uint8Array, vital = false): Promise<void> {
    if (this.#needs.life.closed) throw closedError()
    if (!this.#needs.log.roster.fold.deletion) await this.#needs.store.archive.putChunk(hash, sealed, vital)
  }

  async #fetch(pieces: Pieces, into: Map<string, Uint8Array>): Promise<boolean> {
    let hasAll = true
    await inWindow([...new Set(pieces.map(({ hash }) => hash))], async (hash) => {
      const sealed = hasAll && (await this.get(hash))
      if (sealed) into.set(hash, sealed)
      else hasAll = false
    })
    return hasAll
  }

  #ask<T>(question: Promise<T>): Promise<T> {
    this.asking++
    return question.finally(() => this.asking--)
  }
}
