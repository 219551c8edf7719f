namespace DcOpt;

/// <summary>
/// A sign-free term of the moduli of a complex x. Its gradient and its prox keep the phase of each entry.
/// </summary>
internal sealed class OfModuli(Term inner) : Term, IMaxOfPieces, IProxInSet
{
    private const Traits Inherited = Traits.Norm | Traits.Set | Traits.UnitFree;

    // The relative rounding allowed in the gap of a piece.
    private const double GapRounding = 1e-12;

    private Term inner = inner;
    private KinkDetector kinks = null!;
    private double[] moduli = [], changed = [], trial = [];

    internal override string Name => inner.Name;

    internal override Traits Traits => inner.Traits & Inherited;

    internal override double Value(ReadOnlySpan<double> x) => inner.Value(Moduli(x));

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        double value = inner.Gradient(Moduli(x), changed);
        WithPhases(x, gradient);
        return value;
    }

    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u)
    {
        inner.Prox(Moduli(v), step, null, changed);
        WithPhases(v, u);
    }

    /// <summary>A sphere or a ball about zero is the same set of the moduli.</summary>
    Term? IProxInSet.Within(Term set, Limits? box)
    {
        Term? ofModuli = set switch
        {
            OfModuli other => other.inner,
            IGroupBalls ball when set.Is(Traits.Symmetric) => new L2Ball(ball.Radius).Bind(new(inner.Shape)),
            Sphere => set.Bind(new(inner.Shape)),
            _ => null,
        };
        return box is null && ofModuli is not null && inner.Within(ofModuli, null) is { } joined
            ? new OfModuli(joined).Bind(new(Shape))
            : null;
    }

    /// <summary>At a kink the piece that is on top after a step is the one that the step favours.</summary>
    bool IMaxOfPieces.ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope)
    {
        kinks.WasAsked = false;
        bool isSmoothHere = inner.ChoosePiece(Moduli(x), eta, kinks, changed) && !kinks.WasAsked;
        double value = Gradient(x, slope);
        if (isSmoothHere)
            return true;
        double best = judge.Cost(slope, 0);
        judge.Move(slope, trial);
        Vec.AddScaled(1, x, trial);
        Gradient(trial, trial);
        double gap = value - Vec.Dot(trial, x);
        if (gap <= eta + GapRounding * value && judge.Cost(trial, gap) < best)
            trial.CopyTo(slope);
        return false;
    }

    private protected override void Prepare(Binding binding)
    {
        inner = inner.Bind(new(Shape.OfPairs()));
        Require.That(
            inner is not ICardinalityLimit { OnSupport.Range.IsEverything: false },
            $"{Name} with lower or upper needs a real x, but x is complex.");
        (moduli, changed) = (new double[inner.Size], new double[inner.Size]);
        (kinks, trial) = (new(), new double[inner is IMaxOfPieces ? Size : 0]);
    }

    private double[] Moduli(ReadOnlySpan<double> x)
    {
        for (int j = 0; j < moduli.Length; j++)
            moduli[j] = double.Hypot(x[2 * j], x[2 * j + 1]);
        return moduli;
    }

    /// <summary>The changed moduli with the phases of x, which may be the result. A zero has phase zero.</summary>
    private void WithPhases(ReadOnlySpan<double> x, Span<double> result)
    {
        for (int j = 0; j < moduli.Length; j++)
        {
            double scale = changed[j] == 0 ? 0 : changed[j] / moduli[j];
            bool hasPhase = moduli[j] != 0 && scale != 0;
            result[2 * j] = hasPhase ? scale * x[2 * j] : changed[j];
            result[2 * j + 1] = hasPhase ? scale * x[2 * j + 1] : 0;
        }
    }
}
