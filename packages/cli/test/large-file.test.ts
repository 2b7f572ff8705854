import { expect, onTestFinished, test } from 'vitest'
import { bundle } from '../../../scripts/bundle.mjs'
import { device, join } from '../../core/test/support/devices.js'
import { MiB, noise, sumOf } from '../../core/test/support/file-fixtures.js'
import { runKith } from '../../relay/test/process.js'
import { tempFolder } from '../../relay/test/setup.js'

test('a 100 MiB file passes through a relay that never holds it whole', { timeout: 400_000 }, async () => {
  const main = await bundle('packages/cli/src/main.ts')
  const relay = runKith(main.file, ['relay', '--port=0', '--metrics-port=0', '--store', tempFolder()])
  onTestFinished(() => relay.kill().then(main.remove))
  const { url: sync, metricsUrl } = await relay.listening()
  const resident = async () => {
    const metrics = await (await fetch(metricsUrl!)).text()
    return Number(/^\w*process_resident_memory_bytes (\d+)/m.exec(metrics)![1]) / MiB
  }
  const mine = device({ sync }).createDoc({})
  const theirs = await join(mine, device({ sync }), 'reader')
  const file = new Blob(Array.from({ length: 100 }, (_, seed) => noise(MiB, seed)))
  const ref = await mine.files.add(file)

  const samples = [await resident()]
  let isDone = false
  const moved = mine
    .whenSynced()
    .then(() => theirs.files.get(ref))
    .finally(() => (isDone = true))
  await expect
    .poll(async () => samples.push(await resident()) && isDone, { interval: 100, timeout: 350_000 })
    .toBe(true)
  expect(await sumOf(await moved)).toBe(await sumOf(file))
  expect(Math.max(...samples) - samples[0]).toBeLessThan(90)
})
