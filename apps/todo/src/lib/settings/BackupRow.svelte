<script lang="ts">
  import { getMe } from '../me.js'
  import { titleOf } from '../queries.js'
  import { openFirstList, openList } from '../rows.js'
  import type { Task } from '../ui/task.svelte.js'

  let { url, task }: { url?: string; task: Task } = $props()

  // svelte-ignore state_referenced_locally
  const list = url ? openList(url) : openFirstList()
  const title = titleOf(list, getMe())

  async function download() {
    const bytes = (await list.export()) as Uint8Array<ArrayBuffer>
    const href = URL.createObjectURL(new Blob([bytes], { type: 'application/octet-stream' }))
    Object.assign(document.createElement('a'), { href, download: `${title.text}.kith` }).click()
    setTimeout(() => URL.revokeObjectURL(href), 60_000)
  }
</script>

{#if list.status.ready}
  <li>
    <span class="grow clip">{title.text}</span>
    <button class="button" aria-label="Download {title.text}" onclick={() => task.run(download)}
      >Download</button
    >
  </li>
{/if}
