"""The TensorFlow operations that a saved graph may hold. They only compute: none reaches Python, a file or a socket."""

_ARITHMETIC = """
    Abs Acos Acosh Add AddN AddV2 All Angle Any ArgMax ArgMin Asin Asinh Atan Atan2 Atanh Bincount Bucketize Cast Ceil
    ClipByValue Complex ComplexAbs Conj Cos Cosh Cumprod Cumsum CumulativeLogsumexp DenseBincount Digamma Div DivNoNan
    Equal Erf Erfc Erfinv EuclideanNorm Exp Expm1 Floor FloorDiv FloorMod Greater GreaterEqual Imag IsFinite IsInf
    IsNan Less LessEqual Lgamma Log Log1p LogicalAnd LogicalNot LogicalOr Max Maximum Mean Min Minimum Mod Mul MulNoNan
    Neg NotEqual Pow Prod Real RealDiv Reciprocal Rint Round Rsqrt Select SelectV2 Sign Sin Sinh Sqrt Square
    SquaredDifference Sub Sum Tan TruncateDiv TruncateMod Xdivy Xlog1py Xlogy BitwiseAnd BitwiseOr BitwiseXor
    SegmentMax SegmentMean SegmentMin SegmentSum UnsortedSegmentMax UnsortedSegmentMin UnsortedSegmentSum
"""
_ARRAYS = """
    BatchToSpaceND BroadcastArgs BroadcastTo ConcatV2 ConjugateTranspose Const DepthToSpace Diag DiagPart
    DynamicPartition DynamicStitch EnsureShape ExpandDims ExtractImagePatches Fill GatherNd GatherV2 Identity IdentityN
    InvertPermutation LinSpace ListDiff LowerBound MirrorPad NthElement OneHot OnesLike Pack Pad PadV2 Placeholder
    PlaceholderWithDefault Range Rank Reshape ReverseSequence ReverseV2 Roll ScatterNd Shape ShapeN Size Slice Snapshot
    SpaceToBatchND SpaceToDepth Split SplitV Squeeze StopGradient StridedSlice TensorScatterAdd TensorScatterUpdate
    Tile TopKV2 Transpose Unique Unpack UpperBound Where ZerosLike
"""
_LAYERS = """
    AvgPool AvgPool3D BiasAdd Conv Conv2D Conv2DBackpropInput Conv3D Conv3DBackpropInputV2 DepthwiseConv2dNative
    Dilation2D Elu FusedBatchNormV3 LeakyRelu LogSoftmax LRN MaxPool MaxPool3D MaxPoolV2 Relu Relu6 ResizeBicubic
    ResizeBilinear ResizeNearestNeighbor ScaleAndTranslate Selu Sigmoid Softmax Softplus Softsign Tanh
"""
_MATRICES_AND_SPECTRA = """
    BatchMatMul BatchMatMulV2 BatchMatMulV3 Cholesky Einsum LogMatrixDeterminant MatMul MatrixBandPart
    MatrixDeterminant MatrixDiagPartV3 MatrixDiagV3 MatrixInverse MatrixSetDiagV3 MatrixSolve MatrixSquareRoot
    MatrixTriangularSolve Qr SelfAdjointEigV2 Svd FFT FFT2D IFFT IFFT2D IRFFT IRFFT2D RFFT RFFT2D
"""
# What these call is part of the graph, and is checked like the rest.
_LOOPS_AND_CALLS = """
    Assert Case CheckNumerics EmptyTensorList If NoOp PartitionedCall StatefulPartitionedCall StatelessCase
    StatelessIf StatelessWhile TensorListConcatV2 TensorListElementShape TensorListFromTensor TensorListGather
    TensorListGetItem TensorListLength TensorListReserve TensorListSetItem TensorListStack While
"""

ALLOWED_OPERATIONS = frozenset((_ARITHMETIC + _ARRAYS + _LAYERS + _MATRICES_AND_SPECTRA + _LOOPS_AND_CALLS).split())
