<PAMDataset>
  <PAMRasterBand band="1">
    <CategoryNames>
      <Category />
      <Category>Forêt</Category>
      <Category>lake</Category>
    </CategoryNames>
  </PAMRasterBand>
</PAMDataset>
