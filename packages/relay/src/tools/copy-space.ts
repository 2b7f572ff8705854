import { advance, CONTENT, sha256, START, toHex, type Cursor } from '@kith/log'
import type { Summary } from '../store/books.js'
import { chunkWeight, nextStamp, type Change, type Snapshot, type Store } from '../store/store.js'

const PAGE_BYTES = 1024 * 1024

/** How the copy of one space has ended. `moved` says that the original was deleted or purged meanwhile. */
export type Outcome = 'same' | 'copied' | 'ahead' | 'moved' | { fault: string }

async function* chunksOf({ books }: Store, space: string): AsyncGenerator<string[]> {
  for (
    let some = await books.chunks(space, '');
    some.length > 0;
    some = await books.chunks(space, some.at(-1)!)
  )
    yield some
}

const isDeleted = async ({ books }: Store, space: string): Promise<boolean> =>
  (await books.spaces(space.slice(0, -2))).some((one) => one.space === space && one.owner === null)

const disturbed = (): never => {
  throw new Error('Something else is writing to the new store. Stop it, and copy again.')
}

/** Brings one space of `to` level with `from`, in the very same order, so that every client's cursor holds there. */
export class SpaceCopy {
  readonly #from: Store
  readonly #to: Store
  readonly #summary: Summary
  readonly #onBytes: (bytes: number) => void
  #hasWritten = false

  /** `onBytes` hears of what is found to be in place. */
  constructor(from: Store, to: Store, summary: Summary, onBytes: (bytes: number) => void) {
    this.#from = from
    this.#to = to
    this.#summary = summary
    this.#onBytes = onBytes
  }

  async run(): Promise<Outcome> {
    const { space, head, owner, isPurged } = this.#summary
    const there = await this.#to.look(space, head, 'none')
    if (isPurged && !there.isPurged) return (await this.#to.books.purge(space), 'copied')
    if (there.isPurged) return isPurged ? 'same' : 'ahead'
    const isAhead = there.head.seq > head.seq && there.continues
    // A deleted space has lost the places of its content.
    const isPrefix =
      there.head.seq === 0 || (owner ? await this.#from.has(space, there.head) : there.head.seq < head.seq)
    if (owner && !isPrefix && (await isDeleted(this.#to, space))) return 'ahead'
    if (!isAhead && !isPrefix && there.head.digest !== head.digest)
      return { fault: 'the two stores each have entries that the other lacks' }
    if (!isAhead && !(await this.#copyEntries(there.head))) return 'moved'
    await this.#copyChunks()
    if (isAhead) return 'ahead'
    const fault = await this.#check()
    return fault ? { fault } : this.#hasWritten ? 'copied' : 'same'
  }

  /** False if some have gone from the original. */
  async #copyEntries(from: Cursor): Promise<boolean> {
    const { space, head, owner, members, gaps } = this.#summary
    for (let at = from; at.seq < head.seq;) {
      const rows = await this.#from.books.rows(space, at.seq, head.seq, PAGE_BYTES)
      const end = rows.at(-1)?.cursor
      if (!end || (owner && end.seq - at.seq !== rows.length)) return false
      const [before, isLast] = [at, end.seq === head.seq]
      await this.#write((there) => {
        if (there.head.digest !== before.digest) disturbed()
        const bytes = rows.reduce((sum, row) => sum + row.bytes.length, there.bytes)
        return {
          rows,
          ...(isLast ? { members, gaps } : { members: null, gaps }),
          bytes: isLast && !owner ? this.#summary.bytes : bytes,
          // A deleted space has no owner on record, and counts for nobody once it is whole.
          create: before.seq === 0 ? { owner: owner ?? '', most: Infinity } : undefined,
          purge: isLast && !owner,
          unlist: true,
        }
      })
      at = end
    }
    return true
  }

  async #copyChunks(): Promise<void> {
    const { space } = this.#summary
    for await (const hashes of chunksOf(this.#from, space)) {
      const held = await this.#to.held(space, 'chunks', hashes)
      for (const hash of hashes.filter((one) => !held.has(one))) {
        const bytes = await this.#from.chunk(space, hash)
        if (!bytes) continue
        await this.#write(({ members, gaps, bytes: size, stamp }) => ({
          ...{ rows: [], chunk: { hash, bytes }, members, gaps },
          bytes: size + chunkWeight(bytes),
          stamp: nextStamp(stamp, hash),
        }))
      }
    }
  }

  #write(decide: (there: Snapshot) => Change): Promise<void> {
    this.#hasWritten = true
    return this.#to.write({
      space: this.#summary.space,
      since: START,
      wanted: 'none',
      table: 'entries',
      hashes: [],
      decide: (there) => (there.isPurged ? disturbed() : decide(there)),
    })
  }

  /** Reads the copy back, and hashes all of it. Gives what is wrong. */
  async #check(): Promise<string | null> {
    const { space, head, owner } = this.#summary
    const damaged = 'an entry or chunk is missing or damaged, in the copy or in the original'
    let at = START
    while (at.seq < head.seq) {
      const rows = await this.#to.books.rows(space, at.seq, head.seq, PAGE_BYTES)
      if (rows.length === 0) return damaged
      for (const { cursor, hash, bytes, isAccess } of rows) {
        const isNext = advance(at, hash).digest === cursor.digest && cursor.seq === at.seq + 1
        if (toHex(sha256(bytes)) !== hash || (owner && !isNext) || isAccess !== bytes[1] < CONTENT)
          return damaged
        this.#onBytes(bytes.length)
        at = cursor
      }
    }
    if (at.digest !== head.digest) return damaged
    for await (const hashes of chunksOf(this.#to, space)) {
      for (const hash of hashes) {
        const bytes = await this.#to.chunk(space, hash)
        if (!bytes || toHex(sha256(bytes)) !== hash) return damaged
        this.#onBytes(bytes.length)
      }
    }
    return null
  }
}
