import { accept, add, button, createLink, expect, labels, row, test } from './todo-fixtures.js'
import { holdBackWasm } from './wasm.js'

test('a guest sees the list within 300 kB, and adds and ticks before the WebAssembly has arrived', async ({
  visit,
}) => {
  const owner = await visit()
  await add(owner, 'milk', 'eggs')
  const link = await createLink(owner)

  const guest = await visit('about:blank')
  const release = await holdBackWasm(guest)
  const sizes: Promise<number>[] = []
  guest.on('requestfinished', (request) => sizes.push(request.sizes().then((size) => size.responseBodySize)))
  guest.on('websocket', (socket) =>
    socket.on('framereceived', ({ payload }) => sizes.push(Promise.resolve(payload.length))),
  )
  await guest.goto(link)
  await accept(guest)
  await expect(labels(guest)).toHaveText(['milk', 'eggs'])
  const bytes = (await Promise.all([...sizes])).reduce((sum, size) => sum + size)
  expect(bytes).toBeLessThanOrEqual(300_000)

  await add(guest, 'tea')
  await row(guest, 'milk').getByRole('checkbox').check()
  await expect(labels(owner)).toHaveText(['milk', 'eggs', 'tea'])
  await expect(row(owner, 'milk').getByRole('checkbox')).toBeChecked()

  release()
  await button(guest, 'Undo').click()
  await expect(row(owner, 'milk').getByRole('checkbox')).not.toBeChecked()
})
