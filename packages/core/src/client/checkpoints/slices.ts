import type { Steps } from '@kith/log'
import { nextTask } from '#platform'
import { closedError } from '../../base/errors.js'
import { SLICE_MS } from '../../base/platform/platform.js'
import type { Life } from '../../space/life.js'

/** Runs steps to their end, a slice of time to a task. It rejects if the space closes meanwhile. */
export async function inSlices<T>(life: Life, steps: Steps<T>): Promise<T> {
  for (let deadline = performance.now() + SLICE_MS; ;) {
    if (life.closed) throw closedError()
    const step = steps.next()
    if (step.done) return step.value
    if (performance.now() < deadline) continue
    await nextTask()
    deadline = performance.now() + SLICE_MS
  }
}
