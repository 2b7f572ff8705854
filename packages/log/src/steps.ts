/** Work that pauses after each costly step, so that whoever runs it can let other work in. */
export type Steps<T> = Generator<void, T, void>

/** Runs the work to its end. */
export function finish<T>(steps: Steps<T>): T {
  for (;;) {
    const step = steps.next()
    if (step.done) return step.value
  }
}
