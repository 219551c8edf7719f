namespace DcOpt;

/// <summary>
/// ½Σ wₚ(xₚ − yₚ)² + Σ sₚ|xₚ| + Σ λᵣ|cᵣ(x)| in a box, with all arrays in the order of the chain. It stands for a
/// problem near a point: the loss by a quadratic, and each concave penalty by its tangent, which lies above it.
/// Where jumps are counted, λ is the price of one.
/// </summary>
internal sealed class ChainModel
{
    private readonly ChainForm form;

    // The penalty on the entries themselves, without the box.
    private readonly ProxPart entrywise;

    public ChainModel(ChainForm form, bool hasUniformWeights)
    {
        this.form = form;
        ProxPart simple = form.Problem.Simple;
        entrywise = simple.With(simple.Core, null);
        Weights = Broadcast.Zeros(Size, hasUniformWeights);
        Centres = new double[Size];
        Sparsity = Broadcast.Zeros(Size, entrywise is { IsUniform: true, IsConvex: true });
        Strengths = [.. Chain.Bands.Select(band => Broadcast.Zeros(Size, HasOneStrength(band)))];
        if (simple.Box is not { } box)
            return;
        Box = new(new double[Size], new double[Size]);
        Chain.Gather(box.Lower, Box.Lower);
        Chain.Gather(box.Upper, Box.Upper);
    }

    public Chain Chain => form.Chain;

    public int Size => Chain.Size;

    /// <summary>w.</summary>
    public Broadcast Weights { get; }

    /// <summary>y.</summary>
    public double[] Centres { get; }

    /// <summary>s.</summary>
    public Broadcast Sparsity { get; }

    public bool HasSparsity => !entrywise.IsEmpty;

    /// <summary>λ for each band, by the position at which a row begins. Where none does it means nothing.</summary>
    public Broadcast[] Strengths { get; }

    public Limits? Box { get; }

    /// <summary>Sets the centres so that the quadratic has this gradient at x. Both are in the order of x.</summary>
    /// <param name="x">The point.</param>
    /// <param name="gradient">The gradient; for a stride of 1 it may be <see cref="Centres"/> itself.</param>
    public void Centre(ReadOnlySpan<double> x, ReadOnlySpan<double> gradient)
    {
        Broadcast weights = Weights;
        for (int p = 0; p < x.Length; p++)
        {
            int j = Chain.EntryAt(p);
            Centres[p] = weights[p] > 0 ? x[j] - gradient[j] / weights[p] : x[j];
        }
    }

    /// <summary>
    /// Takes the tangents at a point in the order of the chain. Without a point it takes the convex relaxation: the
    /// tangents at zero, or where those are upright the slope that has the same threshold.
    /// </summary>
    public void TakeTangents(ReadOnlySpan<double> x)
    {
        for (int p = 0; p < Sparsity.Stored.Length; p++)
            Sparsity[p] = entrywise.Slopes(Chain.EntryAt(p), x.IsEmpty ? 0 : Math.Abs(x[p])).Right;
        double weight = x.IsEmpty ? Vec.Sum(Weights.Stored) / Weights.Stored.Length : 0;
        for (int b = 0; b < Strengths.Length; b++)
        {
            Band band = Chain.Bands[b];
            for (int p = 0; p < Strengths[b].Stored.Length; p++)
            {
                if (band.RowAt(p) >= 0 || Strengths[b].IsUniform)
                    Strengths[b][p] = StrengthAt(band, p, x, weight);
            }
        }
    }

    /// <summary>The least and the greatest value that a minimiser needs, if the rows are first differences.</summary>
    public (double Least, double Most) Range()
    {
        double least = HasSparsity ? 0 : double.PositiveInfinity;
        double most = -least;
        Broadcast weights = Weights;
        for (int p = 0; p < Centres.Length; p++)
        {
            if (!(weights[p] > 0))
                continue;
            least = double.MinNative(least, Centres[p]);
            most = double.MaxNative(most, Centres[p]);
        }

        if (least > most)
            least = most = Centres[0];
        for (int p = 0; p < Box?.Lower.Length; p++)
        {
            least = double.MinNative(least, Box.Upper[p]);
            most = double.MaxNative(most, Box.Lower[p]);
        }

        return (least, most);
    }

    private bool HasOneStrength(Band band) =>
        band.Coupling.Outer is { IsUniform: true } outer && (outer.IsConvex || form.IsOneProx);

    private double StrengthAt(Band band, int p, ReadOnlySpan<double> x, double weight)
    {
        ProxPart outer = band.Coupling.Outer;
        int row = Math.Max(band.RowAt(p), 0);
        if (form.CountsJumps && !x.IsEmpty)
            return outer.ChangeAt(row, 0, 1);
        double slope = outer.Slopes(row, x.IsEmpty ? 0 : Math.Abs(band.ValueAt(p, x))).Right;
        if (!x.IsEmpty || double.IsFinite(slope))
            return slope;
        double size = band.Diagonals[0][p];
        return outer.ZeroThreshold(row, weight / (size * size));
    }
}
