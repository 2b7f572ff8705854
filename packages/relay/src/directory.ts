import { setTimeout } from 'node:timers/promises'
import { KithError } from '@kith/auth'
import { DamagedSpace } from './access.js'
import type { Context } from './context.js'
import { reasonOf } from './reason.js'
import type { Spaces } from './spaces.js'

const PAGE_BYTES = 256 * 1024

/** How long a question waits for the older spaces to be listed. */
const PATIENCE_MS = 5000

const AT_ONCE = 16

/** Tells a person where they are a member. In a store from before memberships were kept, it first works those out. */
export class Directory {
  readonly #context: Context
  readonly #spaces: Spaces
  /** Gives whether every space that can be read has been listed. */
  #listing: Promise<boolean>
  #closed = false

  constructor(context: Context, spaces: Spaces) {
    this.#context = context
    this.#spaces = spaces
    this.#listing = this.#listOlder()
  }

  /** The entries that publish a person's best grants, for the next spaces `after` one. */
  async page(did: string, after: string): Promise<Uint8Array[]> {
    const { store, settings } = this.#context
    const listing = (this.#listing = this.#listing.then((isDone) => isDone || this.#listOlder()))
    if (!(await Promise.race([listing, setTimeout(PATIENCE_MS, false, { ref: false })])))
      throw new KithError(
        'rate-limited',
        'The relay is still listing its spaces after an update. Try again in a minute.',
      )
    const entries: Uint8Array[] = []
    let size = 0
    for (const { space, hash } of await store.books.memberships(did, after, settings.now())) {
      const bytes = await store.books.entry(space, hash)
      if (bytes) entries.push(bytes)
      if ((size += bytes?.length ?? 0) > PAGE_BYTES) break
    }
    return entries
  }

  async close(): Promise<void> {
    this.#closed = true
    await this.#listing
  }

  async #listOlder(): Promise<boolean> {
    try {
      for (let after = ''; !this.#closed;) {
        const ids = await this.#context.store.books.unlisted(after)
        if (ids.length === 0) return true
        after = ids.at(-1)!
        while (ids.length > 0 && !this.#closed)
          await Promise.all(ids.splice(0, AT_ONCE).map((id) => this.#list(id)))
      }
    } catch (error) {
      this.#context.logger.error({ reason: reasonOf(error) }, 'could not list the older spaces')
    }
    return false
  }

  async #list(id: string): Promise<void> {
    const space = this.#spaces.acquire(id)
    try {
      await space.list()
    } catch (error) {
      // A damaged space is served to nobody, and must not keep everyone's list from them.
      if (!(error instanceof DamagedSpace)) throw error
      this.#context.logger.error({ reason: reasonOf(error) }, 'left a space unlisted')
    } finally {
      this.#spaces.release(space)
    }
  }
}
