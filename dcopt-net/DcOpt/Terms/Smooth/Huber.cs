using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>Σ h(aᵢᵀx − bᵢ), with h(r) = ½r² for |r| ≤ δ and δ(|r| − ½δ) beyond.</summary>
/// <param name="A">The matrix.</param>
/// <param name="b">The target of each row.</param>
/// <param name="delta">The threshold δ, above 0.</param>
/// <param name="weights">A factor on the loss of each row, or empty.</param>
public sealed class Huber(
    LinearOperator A, ReadOnlySpan<double> b, double delta, ReadOnlySpan<double> weights = default)
    : RowLoss(A, b, nameof(b), weights)
{
    private readonly double delta = Require.Positive(delta);

    /// <summary>Creates the term from Math.NET vectors.</summary>
    public Huber(LinearOperator A, MathNetVector b, double delta, MathNetVector? weights = null)
        : this(A, Values.EntriesOf(b), delta, weights is null ? [] : Values.EntriesOf(weights))
    {
    }

    // With s = r clamped to ±δ, the loss is s(r − ½s) on both branches.

    private protected override void Losses(
        ReadOnlySpan<double> z, ReadOnlySpan<double> y, Span<double> losses, Span<double> slopes)
    {
        Vec.Subtract(z, y, losses);
        TensorPrimitives.Clamp(losses, -delta, delta, slopes);
        Vec.AddScaled(-0.5, slopes, losses);
        Vec.Multiply(losses, slopes, losses);
    }

    private protected override double Curvature(double z, double y) => Math.Abs(z - y) <= delta ? 1 : 0;
}
