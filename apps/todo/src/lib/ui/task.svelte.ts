import { reason } from '../words.js'

/** The state of something that a person has started, and that may take a while or fail. */
export class Task {
  busy = $state(false)
  error = $state('')

  /** Runs `work`, unless earlier work is still running. */
  async run(work: () => unknown): Promise<void> {
    if (this.busy) return
    this.busy = true
    this.error = ''
    try {
      await work()
    } catch (error) {
      this.error = reason(error)
    } finally {
      this.busy = false
    }
  }
}
