namespace DcOpt;

/// <summary>Σ wᵢ ℓᵢ(aᵢᵀx), with the matrix A at hand. If the loss is quadratic then ℓ'' = 1.</summary>
internal interface IRowLoss : IDataLoss, IRowFunction
{
    LinearOperator Matrix { get; }

    /// <summary>Ax, for the x last evaluated.</summary>
    double[] Predictions { get; }

    /// <summary>The weight of each row; empty if all are 1.</summary>
    ReadOnlySpan<double> Weights { get; }

    /// <summary>The largest ℓ''; infinite if there is none.</summary>
    double LargestCurvature { get; }

    /// <summary>The working set, if <see cref="SelectColumns"/> has made it.</summary>
    WorkingColumns? Selected { get; }

    /// <summary>The working set. It outlives one solve, so that a path or a restart reuses its Gram matrix.</summary>
    WorkingColumns SelectColumns();

    double MeanWeight();

    /// <summary>Writes wᵢ ℓ''(zᵢ) for every row.</summary>
    void Curvatures(ReadOnlySpan<double> z, Span<double> result);

    /// <summary>Whether the value and gradient at x are remembered.</summary>
    bool IsKnownAt(ReadOnlySpan<double> x);

    /// <summary>Computes and remembers the value and gradient at x, given Ax.</summary>
    void EvaluateFrom(ReadOnlySpan<double> x, ReadOnlySpan<double> predictions);

    /// <summary>Takes the results at x from a caller that has computed them along with those at other points.</summary>
    void Remember(
        ReadOnlySpan<double> x, ReadOnlySpan<double> predictions, double value, ReadOnlySpan<double> gradient);
}
