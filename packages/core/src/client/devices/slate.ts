import type { KithError, KithErrorCode, Role } from '@kith/auth'
import type { Batch } from '../../base/payload.js'
import type { Signal } from '../../base/signal.js'
import type { State } from '../../data/state.js'
import { grantTo, deleteSpace, rekey } from '../../space/sharing.js'
import type { Space } from '../../space/space.js'
import { standingOf, uploadError } from '../../space/standing.js'
import type { Hold } from '../spaces/spaces.js'
import { View } from '../spaces/view.js'
import { unanswered } from './servers.js'

class Lines implements State {
  readonly kind = 'index'
  all: { author: string; line: unknown[] }[] = []

  take({ stamp, records }: Batch): void {
    for (const line of records) this.all.push({ author: stamp.author, line })
  }

  work(): boolean {
    return true
  }

  reset(): void {
    this.all = []
  }
}

/** A small space that no app sees, on which two keys leave lines for each other. Any server carries it, like any other. */
export class Slate {
  readonly space: Space
  readonly changed: Signal
  readonly release: () => void
  readonly #view: View<Lines>

  constructor({ open: { space }, release }: Hold) {
    this.space = space
    this.changed = space.changed
    this.#view = new View(space, new Lines())
    this.release = () => (space.viewers.delete(this.#view), release())
  }

  get owner(): string | null {
    return this.space.root?.audience ?? null
  }

  get isReady(): boolean {
    return this.#view.ready
  }

  /** Whether some server has all that has been written here. */
  get isConfirmed(): boolean {
    const { routes, log } = this.space
    return (
      !this.#view.content.writer.due &&
      log.entries.length > 0 &&
      log.entries.every((entry) => routes.isHeld(entry))
    )
  }

  /** Why the servers do not give it. `not-found` is also for none within reach. */
  get denial(): KithErrorCode | null {
    const { state, code } = standingOf(this.space)
    return state === 'loading' || state === 'ready' ? null : (code ?? 'not-found')
  }

  /** Why no server will take it, once none is still trying. */
  get refusal(): KithError | null {
    return this.space.life.failure ?? (this.space.busy ? null : uploadError(this.space))
  }

  /** `isConfirmed`, but it throws if waiting will not make it so. */
  checkConfirmed(): boolean {
    if (this.isConfirmed) return true
    if (this.refusal) throw this.refusal
    if (this.space.busy || this.space.routes.remote.some(({ link }) => link.isDialled)) return false
    throw unanswered('stay connected')
  }

  /** The fields of the lines of one kind that others have written, or `author` alone. They are texts, or the line is left out. */
  read(kind: string, author?: string | null): string[][] {
    return this.#view.state.all.flatMap(({ author: by, line: [first, ...fields] }) => {
      const isWanted = first === kind && (author === undefined || by === author)
      return isWanted && fields.every((field) => typeof field === 'string') ? [fields as string[]] : []
    })
  }

  write(kind: string, ...fields: string[]): void {
    const { writer } = this.#view.content
    writer.begin()
    writer.record(JSON.stringify([kind, ...fields]))
    writer.flush()
  }

  /** Lets the other key in. */
  admit(did: string, role: Role, until?: number): void {
    const { actor, author } = this.space
    grantTo(actor, () => author.begin(), did, role, { expires: until ? new Date(until) : null })
    rekey(actor)
  }

  delete(): void {
    if (!this.space.isDeleted) deleteSpace(this.space.actor, this.space.losses)
  }
}
