namespace DcOpt;

/// <summary>½‖Ax − b‖².</summary>
/// <param name="A">The matrix.</param>
/// <param name="b">The target of each row.</param>
/// <param name="weights">A factor on the loss of each row, or empty.</param>
public sealed class LeastSquares(LinearOperator A, ReadOnlySpan<double> b, ReadOnlySpan<double> weights = default)
    : RowLoss(A, b, nameof(b), weights)
{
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
