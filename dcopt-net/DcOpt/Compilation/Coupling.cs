namespace DcOpt;

/// <summary>P(c(x)), a term or constraint that a method reaches through multipliers, one for each entry of c.</summary>
internal sealed class Coupling
{
    // The random moves of x that the scales of the rows are measured by.
    private const int ScaleSamples = 2;

    private const int ScaleSeed = 6, SlopeSeed = 5;

    private double[] probe = [], image = [];
    private bool hasNorms;

    public Coupling(string name, Map map, Term outer, double weight, int constraint, int offset)
    {
        Name = name;
        Map = map;
        Term = outer;
        Constraint = constraint;
        Offset = offset;
        Weight = weight;
        Outer = new ProxPart(Size);
        Require.That(Outer.TryAbsorb(weight, outer), $"{name} has no prox that can be relied on.");
        HasUnboundedMultipliers = outer is IEntrywisePenalty entrywise
            && double.IsInfinity(entrywise.Penalty.Slope(1, 0));
        Slope = IsSet || !outer.Is(Traits.Gradient) ? 0 : weight * TypicalSlope();
    }

    public string Name { get; }

    public Map Map { get; }

    /// <summary>The term that <see cref="Outer"/> holds.</summary>
    public Term Term { get; }

    public double Weight { get; }

    /// <summary>The weighted term.</summary>
    public ProxPart Outer { get; }

    /// <summary>Its place in the caller's list of constraints, or −1.</summary>
    public int Constraint { get; }

    /// <summary>Where its rows begin in the problem's multipliers.</summary>
    public int Offset { get; }

    public int Size => Term.Size;

    public bool IsSet => Term.Is(Traits.Set);

    /// <summary>Whether it is a lower and an upper limit on each row.</summary>
    public bool IsBox => Outer is { IsSet: true, Core: null };

    /// <summary>The term, if it acts on consecutive blocks and its prox has a known Jacobian.</summary>
    public IBlockwise? Blocks => Term is IBlockwise { BlockSize: > 0 } blocks ? blocks : null;

    /// <summary>So many consecutive rows share a scale and a penalty parameter. A projection takes no step.</summary>
    public int TiedRows => Outer.IsSeparable ? 1 : IsSet && Blocks is { } blocks ? blocks.BlockSize : Size;

    /// <summary>The typical slope of a penalty; 0 for a set.</summary>
    public double Slope { get; }

    /// <summary>Whether the penalty is infinitely steep at zero, as L0 and Lp are.</summary>
    public bool HasUnboundedMultipliers { get; }

    /// <summary>The norm of each row of the Jacobian. Rows that a term ties together all get the largest.</summary>
    public double[] RowNorms => field ??= new double[Size];

    /// <summary>How much each row changes when every entry of x changes by its own size.</summary>
    public double[] RowScales => field ??= new double[Size];

    /// <summary>For a limit on the number of nonzeros, a box to stand for one choice of them.</summary>
    public SupportBox? Support => field ??= Term is ICardinalityLimit set ? new SupportBox(set, null) : null;

    public string Label => Constraint < 0 ? Name : $"constraint {Constraint} ({Name})";

    /// <summary>The same term on another map.</summary>
    public Coupling Through(Map map) => new(Name, map, Term, Weight, Constraint, Offset);

    public Span<double> Rows(double[] all) => all.AsSpan(Offset, Size);

    public ReadOnlySpan<double> Rows(ReadOnlySpan<double> all) => all.Slice(Offset, Size);

    /// <summary>result = J(x)v.</summary>
    public void MultiplyByJacobian(ReadOnlySpan<double> x, ReadOnlySpan<double> v, Span<double> result)
    {
        if (Map.IsIdentity)
            v.CopyTo(result);
        else
            Map.MultiplyByJacobian(x, v, result);
    }

    /// <summary>Updates the norms and scales; an entry of x below <paramref name="small"/> has that size.</summary>
    public void Measure(ReadOnlySpan<double> x, double small)
    {
        if (Map.IsIdentity && TiedRows == Size && !Outer.IsSeparable)
        {
            RowNorms.AsSpan().Fill(1);
            RowScales.AsSpan().Fill(Math.Max(Vec.MaxAbs(x), small));
            return;
        }

        Vec.Grow(ref image, Size);
        Vec.Grow(ref probe, x.Length);
        LinearOperator jacobian = Map.Jacobian(x);
        if (!hasNorms)
        {
            jacobian.SquaredNorms(ofColumns: false, RowNorms);
            System.Numerics.Tensors.TensorPrimitives.Sqrt<double>(RowNorms, RowNorms);
            hasNorms = Map.IsAffine;
        }

        Vec.Scale(small, RowNorms, RowScales);
        var random = new SplitMix(ScaleSeed);
        for (int sample = 0; sample < ScaleSamples; sample++)
        {
            Probes.Displacement(x, small, ref random, probe);
            jacobian.Multiply(probe, image);
            Vec.RaiseToMagnitudes(image, RowScales);
        }

        Level(RowNorms);
        Level(RowScales);
    }

    /// <summary>Gives the sizes of rows that are tied together the largest of them.</summary>
    public void Level(Span<double> sizes)
    {
        for (int first = 0, tied = TiedRows; tied > 1 && first < Size; first += tied)
            sizes.Slice(first, tied).Fill(Vec.MaxAbs(sizes.Slice(first, tied)));
    }

    /// <summary>
    /// The largest violation of a set, as a share of its row's scale. The spans receive c and its prox.
    /// </summary>
    public double RelativeViolation(ReadOnlySpan<double> x, double small, Span<double> c, Span<double> nearest)
    {
        if (!IsSet)
            return 0;
        Map.Apply(x, c);
        Outer.Prox(c, 1, nearest);
        Measure(x, small);
        double worst = 0;
        for (int k = 0; k < c.Length; k++)
            worst = Math.Max(worst, c[k] == nearest[k] ? 0 : Math.Abs(c[k] - nearest[k]) / RowScales[k]);
        return worst;
    }

    private double TypicalSlope()
    {
        if (Term is IEntrywisePenalty { Penalty: var penalty } && !HasUnboundedMultipliers)
            return penalty.Slope(Vec.MaxAbs(penalty.Lam.Span), 0);
        if (Term is IGroupPenalty { Penalty: var radial } grouped && double.IsFinite(radial.Slope(1, 0)))
            return radial.Slope(Vec.MaxAbs(radial.Lam.Span), 0) * Math.Sqrt((double)grouped.Groups.Count / Size);
        image = new double[Size];
        new SplitMix(SlopeSeed).Fill(RowScales);
        Term.Gradient(RowScales, image);
        return Vec.SumAbs(image) / Size;
    }
}
