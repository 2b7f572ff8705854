<script lang="ts">
  import { asset } from '$app/paths'
</script>

<span><img src={asset('/icon.svg')} alt="" width="26" height="26" />Kith To-do</span>

<style>
  span {
    display: flex;
    align-items: center;
    gap: 0.6rem;
    font-weight: 650;
  }
</style>
