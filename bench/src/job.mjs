// The process of one run. Only the chosen side's modules are loaded, and all before anything is timed.
import { profileTo } from './meter.mjs'

process.on('disconnect', () => process.exit(1))
process.once('message', async (job) => {
  profileTo(job.profile)
  const side = await import(`../sides/${job.file}.mjs`)
  process.send(await side[job.task](job), () => process.exit(0))
})
