import { KithError } from '@kith/auth'
import type { SpaceStore } from '../../storage/space-store.js'

/** A checkpoint that this device has shown, and has since given up. It is to be checked against the whole log. */
export interface Suspect {
  hash: string
  /** Whether this identity had made edits on top of it. */
  hasEdits: boolean
}

interface Wrong {
  hash: string
  /** Its author, until the app has been told; `null` also if they only built on another that was wrong. */
  by: string | null
}

/** What this device has found out about a space's checkpoints. It is kept across runs. */
export class Verdicts {
  readonly #store: SpaceStore

  constructor(store: SpaceStore) {
    this.#store = store
  }

  get suspect(): Suspect | undefined {
    return this.#store.note('suspect')
  }

  set suspect(suspect: Suspect | undefined) {
    this.#store.setNote('suspect', suspect)
  }

  /** Names those who have written a wrong checkpoint. */
  get problem(): KithError | null {
    const authors = new Set(this.#store.note<Wrong[]>('wrong')?.flatMap(({ by }) => by ?? []))
    if (authors.size === 0) return null
    return new KithError(
      'invalid-value',
      `A checkpoint by ${[...authors].join(' and ')} was not what the edits come to, and is not used. That admin may be running a modified app. retry() clears this.`,
    )
  }

  isWrong(hash: string): boolean {
    return this.#wrong.some((one) => one.hash === hash)
  }

  /** Whether a checkpoint has been found wrong, or right although it is disputed. */
  isJudged(hash: string): boolean {
    return this.isWrong(hash) || this.#cleared.includes(hash)
  }

  condemn(hash: string, by: string | null): void {
    if (!this.isWrong(hash)) this.#store.setNote('wrong', [...this.#wrong, { hash, by }])
  }

  clear(hash: string): void {
    if (!this.isJudged(hash)) this.#store.setNote('cleared', [...this.#cleared, hash], false)
  }

  dismiss(): void {
    if (this.problem)
      this.#store.setNote(
        'wrong',
        this.#wrong.map(({ hash }) => ({ hash, by: null })),
      )
  }

  get #wrong(): Wrong[] {
    return this.#store.note('wrong') ?? []
  }

  get #cleared(): string[] {
    return this.#store.note('cleared') ?? []
  }
}
