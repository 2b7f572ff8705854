<script lang="ts">
  import { getMe } from '../me.js'
  import { openList, type List } from '../rows.js'
  import Trouble from '../share/Trouble.svelte'
  import ListPage from './ListPage.svelte'

  let { url }: { url: string } = $props()

  const me = getMe()
  const list = open()

  function open(): List | null {
    try {
      return openList(url)
    } catch {
      return null
    }
  }
</script>

{#if list}
  <ListPage {list} isFirst={list.url === me.firstList.url} />
{:else}
  <Trouble kind="damaged" />
{/if}
