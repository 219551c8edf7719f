using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>½‖Ax − b‖².</summary>
/// <param name="A">The matrix.</param>
/// <param name="b">The target of each row, or a matrix with a column for each right-hand side.</param>
/// <param name="weights">A factor on the loss of each row or of each target, or null.</param>
[method: OverloadResolutionPriority(-1)]
public sealed class LeastSquares(LinearOperator A, Values b, Values? weights = null) : RowLoss(A, b, nameof(b), weights)
{
    /// <summary>Creates the term for one right-hand side. Empty weights stand for none.</summary>
    public LeastSquares(LinearOperator A, ReadOnlySpan<double> b, ReadOnlySpan<double> weights = default)
        : this(A, new Values(b), Given(weights))
    {
    }

    /// <summary>Creates the term from Math.NET vectors.</summary>
    public LeastSquares(LinearOperator A, MathNetVector b, MathNetVector? weights = null)
        : this(A, Values.EntriesOf(b), weights is null ? [] : Values.EntriesOf(weights))
    {
    }

    internal override bool IsQuadratic => true;

    private protected override void Losses(
        ReadOnlySpan<double> z, ReadOnlySpan<double> y, Span<double> losses, Span<double> slopes)
    {
        Vec.Subtract(z, y, slopes);
        Vec.Multiply(slopes, slopes, losses);
        Vec.Scale(0.5, losses);
    }

    private protected override double Curvature(double z, double y) => 1;
}
