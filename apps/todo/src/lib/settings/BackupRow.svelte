<script lang="ts">
  import { getMe } from '../me.js'
  import { titleOf } from '../queries.js'
  import { openFirstList, openList } from '../rows.js'
  import type { Task } from '../ui/task.svelte.js'
  import { download } from './download.js'

  let { url, task }: { url?: string; task: Task } = $props()

  // svelte-ignore state_referenced_locally
  const list = url ? openList(url) : openFirstList()
  const title = titleOf(list, getMe())
</script>

{#if list.status.ready}
  <li>
    <span class="grow clip"><bdi>{title.text}</bdi></span>
    <button
      class="button"
      aria-label="Download {title.text}"
      onclick={() => task.run(() => download(list, title.text))}>Download</button
    >
  </li>
{/if}
