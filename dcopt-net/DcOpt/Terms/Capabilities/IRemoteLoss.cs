namespace DcOpt;

/// <summary>A loss whose rows are elsewhere, so that only sums over them can be had, each at some delay.</summary>
internal interface IRemoteLoss : IDataLoss
{
    /// <summary>The working set. Its squared norms are the curvatures at zero, its Gram matrix the Hessian.</summary>
    WorkingColumns Selected { get; }

    /// <summary>The Hessian at x on the working set.</summary>
    SquareMatrix SelectedHessian(ReadOnlySpan<double> x);
}
