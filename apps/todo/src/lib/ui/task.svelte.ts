import { KithError, type KithErrorCode } from '@kith/svelte'
import { reason } from '../words.js'

/** What to tell a person in place of Kith's own message, which is written for programmers. */
export type Wording = Partial<Record<KithErrorCode, string>>

/** The state of something that a person has started, and that may take a while or fail. */
export class Task {
  busy = $state(false)
  error = $state('')
  /** The failure's code, if it is one of Kith's. */
  code: KithErrorCode | null = $state(null)

  /** Runs `work`, unless earlier work is still running. */
  async run(work: () => unknown, wording: Wording = {}): Promise<void> {
    if (this.busy) return
    this.busy = true
    this.error = ''
    this.code = null
    try {
      await work()
    } catch (error) {
      this.code = error instanceof KithError ? error.code : null
      this.error = (this.code && wording[this.code]) || reason(error)
    } finally {
      this.busy = false
    }
  }
}
