<script lang="ts">
  import ListPage from '$lib/list/ListPage.svelte'
  import { openFirstList } from '$lib/rows.js'

  const list = openFirstList()
</script>

<ListPage {list} isFirst />
