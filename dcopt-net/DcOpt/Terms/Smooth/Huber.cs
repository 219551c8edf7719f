using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>Σ h(aᵢᵀx − bᵢ), with h(r) = ½r² for |r| ≤ δ and δ(|r| − ½δ) beyond.</summary>
/// <param name="A">The matrix.</param>
/// <param name="b">The target of each row, or a matrix with a column for each right-hand side.</param>
/// <param name="delta">The threshold δ, above 0.</param>
/// <param name="weights">A factor on the loss of each row or of each target, or null.</param>
[method: OverloadResolutionPriority(-1)]
public sealed class Huber(LinearOperator A, Values b, double delta, Values? weights = null)
    : RowLoss(A, b, nameof(b), weights)
{
    private readonly double delta = Require.Positive(delta);

    /// <summary>Creates the term for one right-hand side. Empty weights stand for none.</summary>
    public Huber(LinearOperator A, ReadOnlySpan<double> b, double delta, ReadOnlySpan<double> weights = default)
        : this(A, new Values(b), delta, Given(weights))
    {
    }

    /// <summary>Creates the term from Math.NET vectors.</summary>
    public Huber(LinearOperator A, MathNetVector b, double delta, MathNetVector? weights = null)
        : this(A, Values.EntriesOf(b), delta, weights is null ? [] : Values.EntriesOf(weights))
    {
    }

    private bool IsComplex => Matrix.RangeWidth == 2;

    /// <summary>Beyond δ a complex residual has curvature δ/|r| across itself, which bounds that along it.</summary>
    internal override void Curvatures(ReadOnlySpan<double> z, Span<double> result)
    {
        if (!IsComplex)
        {
            base.Curvatures(z, result);
            return;
        }

        for (int i = 0; i < z.Length; i += 2)
        {
            double share = ClampedShare(z[i] - Targets[i], z[i + 1] - Targets[i + 1]);
            result[i] = result[i + 1] = Weights.IsEmpty ? share : share * Weights[i];
        }
    }

    // With s = r clamped to the modulus δ, the loss is s(r − ½s) on both branches.
    private protected override void Losses(
        ReadOnlySpan<double> z, ReadOnlySpan<double> y, Span<double> losses, Span<double> slopes)
    {
        Vec.Subtract(z, y, losses);
        if (!IsComplex)
            TensorPrimitives.Clamp(losses, -delta, delta, slopes);
        for (int i = 0; IsComplex && i < z.Length; i += 2)
        {
            double share = ClampedShare(losses[i], losses[i + 1]);
            (slopes[i], slopes[i + 1]) = (share * losses[i], share * losses[i + 1]);
        }

        Vec.AddScaled(-0.5, slopes, losses);
        Vec.Multiply(losses, slopes, losses);
    }

    private protected override double Curvature(double z, double y) => Math.Abs(z - y) <= delta ? 1 : 0;

    private double ClampedShare(double real, double imaginary) => Math.Min(1, delta / double.Hypot(real, imaginary));
}
