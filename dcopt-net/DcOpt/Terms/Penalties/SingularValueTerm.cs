namespace DcOpt;

/// <summary>
/// A sign-free, symmetric function of the singular values of a matrix; its prox acts on them alone (Lewis 1995).
/// </summary>
public abstract class SingularValueTerm
    : Term, IWarmStartedProx, ILipschitzGradient, IWeaklyConvex, IDifferenceOfConvex, IMaxOfPieces,
    ISpectralTerm, ITypicalValue
{
    private const Traits Inherited = Traits.ConvexFunction | Traits.Differentiable | Traits.Prox | Traits.MaxOfAffine;

    // The relative rounding allowed in the gap of a piece.
    private const double GapRounding = 1e-12;

    private readonly Term unbound;
    private readonly int leading;
    private Term inner = null!;
    private LeadingSvd svd = null!;
    private KinkDetector kinks = null!;
    private double[] values = [], changed = [];

    // The last prox with its value and rank. The value is usually wanted next, and the next rank is usually close.
    private double[] lastProx = [];
    private double lastValue;
    private int rank;
    private bool mayUseGram = true;

    /// <param name="inner">The function of the singular values.</param>
    /// <param name="leading">How many singular values its value depends on.</param>
    private protected SingularValueTerm(Term inner, int leading = int.MaxValue) =>
        (unbound, this.leading) = (inner, leading);

    internal override Traits Traits => unbound.Traits & Inherited;

    // A convex penalty other than a norm is not concave.
    SpectralProfile? ISpectralTerm.Profile =>
        Penalty is { } penalty && (penalty.Is(Traits.Norm) || !penalty.Is(Traits.Convex)) ? new(penalty) : null;

    private ScalarPenalty? Penalty => (unbound as IEntrywisePenalty)?.Penalty;

    private int Survivors => changed.AsSpan().LastIndexOfAnyExcept(0.0) + 1;

    internal override double Value(ReadOnlySpan<double> x)
    {
        if (!double.IsNaN(lastValue) && Vec.Identical(x, lastProx))
            return lastValue;
        Decompose(x);
        return inner.Value(values);
    }

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        Decompose(x);
        double value = inner.Gradient(values, changed);
        svd.Compose(changed, gradient);
        return value;
    }

    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u)
    {
        bool isPartial = TryPartial(v, step, share: 0) && (IsNextClearlyDropped(step) || IsRestDropped(v, step));
        if (!isPartial && !TryGram(v, step))
            Full(v, step);
        Finish(u);
    }

    /// <summary>
    /// Earlier calls may help to find the values that survive, but not to show that there are no more.
    /// </summary>
    void IWarmStartedProx.ProxAfresh(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u)
    {
        if (!TryPartial(v, step, share: 0) || !IsRestDropped(v, step))
            Full(v, step);
        Finish(u);
    }

    void ISpectralTerm.ProxRoughly(ReadOnlySpan<double> v, double step, double share, Span<double> u)
    {
        if (!TryPartial(v, step, share) && !TryGram(v, step))
            Full(v, step);
        Finish(u);
    }

    /// <summary>
    /// The singular values of noise spread from √m − √n to √m + √n times its deviation (Bai and Yin 1993).
    /// </summary>
    double ITypicalValue.TypicalValue(double entrySize)
    {
        double deviation = entrySize / Math.Sqrt(3);
        double middle = Math.Sqrt((double)Size / values.Length), radius = Math.Sqrt(values.Length);
        for (int i = 0; i < values.Length; i++)
            values[i] = deviation * (middle + radius * (1 - (2.0 * i + 1) / values.Length));
        return inner.Value(values);
    }

    double ILipschitzGradient.Lipschitz(double accuracy) => unbound.Lipschitz(accuracy);

    double IWeaklyConvex.WeakConvexity() => unbound.WeakConvexity();

    (Term Convex, Term Subtracted)? IDifferenceOfConvex.Split() =>
        Penalty?.SplitProfile() is var (convex, subtracted)
            ? (new Spectral(convex), new Spectral(subtracted))
            : null;

    /// <summary>The term is differentiable where the function of its singular values is.</summary>
    bool IMaxOfPieces.ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope)
    {
        if (Is(Traits.Differentiable))
        {
            Gradient(x, slope);
            return true;
        }

        svd.Full(x);
        kinks.WasAsked = false;
        bool complete = inner.ChoosePiece(svd.Values, eta, kinks, changed);
        double value = Gradient(x, slope);
        if (complete && !kinks.WasAsked)
            return true;

        // At a kink, the piece that is on top after a step is the one that the step favours.
        lastValue = double.NaN;
        double best = judge.Cost(slope, 0);
        judge.Move(slope, lastProx);
        Vec.AddScaled(1, x, lastProx);
        Gradient(lastProx, lastProx);
        double gap = value - Vec.Dot(lastProx, x);
        if (Is(Traits.MaxOfAffine) && gap <= eta + GapRounding * value && judge.Cost(lastProx, gap) < best)
            lastProx.CopyTo(slope);
        return false;
    }

    private protected override void Prepare(Binding binding)
    {
        (svd, kinks) = (MatrixArgument.SvdFor(this), new());
        inner = unbound.Bind(new(new Shape(svd.Values.Length)));
        values = new double[inner.Size];
        changed = new double[inner.Size];
        lastProx = new double[Size];
        lastValue = double.NaN;
    }

    /// <summary>A partial decomposition is enough if a value beyond those kept is mapped to zero.</summary>
    private bool TryPartial(ReadOnlySpan<double> v, double step, double share)
    {
        bool isRough = share > 0;
        if (Penalty is null)
            return false;
        for (int wanted = Math.Max(rank, 1); isRough ? svd.TryTrack(v, wanted, share) : svd.TryLeading(v, wanted);)
        {
            TakeValues(isRough ? svd.Count : wanted + 1);
            inner.Prox(values, step, null, changed);
            if (changed[isRough ? svd.Count - 1 : wanted] == 0)
                return true;

            // The next guess is the number of values that survive, or twice as many if all do.
            TakeValues(svd.Count);
            inner.Prox(values, step, null, changed);
            wanted = Math.Max(Survivors == svd.Count ? 2 * svd.Count : Survivors, wanted + 1);
        }

        return false;
    }

    private bool IsNextClearlyDropped(double step) => svd.NextBound <= DeadZone(step);

    private bool IsRestDropped(ReadOnlySpan<double> v, double step) => svd.IsRestBelow(v, Survivors, DeadZone(step));

    private double DeadZone(double step) => Penalty!.DeadZone(Penalty.Lam[0], step);

    /// <summary>The last prox tells whether the Gram matrix is worth a try.</summary>
    private bool TryGram(ReadOnlySpan<double> v, double step)
    {
        if (!mayUseGram || !svd.TryGram(v))
            return false;
        inner.Prox(svd.Values, step, null, changed);
        return svd.SuitsGram(Survivors);
    }

    private void Full(ReadOnlySpan<double> v, double step)
    {
        svd.Full(v);
        inner.Prox(svd.Values, step, null, changed);
        mayUseGram = svd.SuitsGram(Survivors);
    }

    private void Decompose(ReadOnlySpan<double> x)
    {
        int wanted = Math.Min(leading, values.Length);
        if (wanted < values.Length)
        {
            svd.Leading(x, wanted);
            TakeValues(wanted);
        }
        else
        {
            svd.Whole(x, rank);
            TakeValues(svd.Count);
        }

        // A singular value that is only rounding error must not count towards the rank.
        double noise = svd.NoiseShare * values[0];
        foreach (ref double value in values.AsSpan())
            value = value <= noise ? 0 : value;
        if (!svd.IsFull)
            rank = values.AsSpan().LastIndexOfAnyExcept(0.0) + 1;
    }

    private void TakeValues(int count)
    {
        svd.Values.AsSpan(0, count).CopyTo(values);
        values.AsSpan(count).Clear();
    }

    private void Finish(Span<double> u)
    {
        rank = Survivors;
        svd.Compose(changed, u);
        u.CopyTo(lastProx);
        lastValue = inner.Value(changed);
    }
}
