/** What `run` throws. */
export function thrown(run) {
  try {
    run()
  } catch (error) {
    return error
  }
  throw new Error('Nothing was thrown.')
}
