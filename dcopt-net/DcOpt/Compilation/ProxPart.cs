namespace DcOpt;

/// <summary>
/// Terms with one exact prox between them: a core term, a weighted ℓ1 norm and a box. Soft thresholding first is
/// exact for a core that ignores signs, and where nothing can be negative the norm is linear.
/// </summary>
internal sealed partial class ProxPart(int size, Limits? box = null)
{
    private Term? core;
    private ScalarPenalty? scalar;
    private Values? shrinkage;

    // If not null, the separable core acts on units ∘ x.
    private double[]? units;
    private double weight, typicalSlope, slopeReach;
    private double[] shifted = [], moved = [];

    public Limits? Box { get; private set; } = box;

    public Term? Core => core;

    public bool IsEmpty => core is null && shrinkage is null && Box is null;

    public bool IsSeparable => core is null || scalar is not null;

    public bool IsConvex => core?.Is(Traits.Convex) ?? true;

    public bool IsSet => shrinkage is null && (core?.Is(Traits.Set) ?? true);

    /// <summary>Whether the prox can move a point that is stationary to first order.</summary>
    public bool CanJump => !IsConvex && !core!.Is(Traits.Set);

    /// <summary>The core, if it is a penalty on group norms and all there is.</summary>
    public IGroupPenalty? Radial => shrinkage is null && Box is null ? core as IGroupPenalty : null;

    /// <summary>Whether a separable part treats all entries alike.</summary>
    public bool IsUniform => IsSeparable && Box is null && units is null && shrinkage?.IsScalar != false && scalar?.Lam.IsScalar != false;

    public double CoreWeight => weight;

    /// <summary>Takes a bound term in if the prox stays exact.</summary>
    public bool TryAbsorb(double factor, Term term)
    {
        if (term is IEntrywisePenalty { Penalty: var norm } && term.Is(Traits.Norm))
        {
            if (!AllowsShrinkage(core))
                return false;
            shrinkage = norm.Lam.IsScalar && shrinkage?.IsScalar != false
                ? new Values((shrinkage?[0] ?? 0) + factor * norm.Lam[0])
                : new Values([.. Enumerable.Range(0, size).Select(j => (shrinkage?[j] ?? 0) + factor * norm.Lam[j])]);
            return true;
        }

        if ((term as IBox)?.AsBox(size) is { } limits)
        {
            Limits both = Limits.Intersect(Box, limits)!;
            bool fits = !both.IsEmpty && core?.AcceptsBox(both) != false;
            Box = fits ? both : Box;
            return fits;
        }

        Term? joined = core is null ? term : core.Within(term, Box) ?? term.Within(core, Box);
        if (joined is null || !joined.Is(Traits.Prox) || (Box is not null && !joined.AcceptsBox(Box)) || (shrinkage is not null && !AllowsShrinkage(joined)) || !joined.IsProxSound())
            return false;
        weight = core is null || !term.Is(Traits.Set) ? factor : weight;
        (core, scalar) = (joined, (joined as IEntrywisePenalty)?.Penalty);
        return true;
    }

    /// <summary>The same ℓ1 norm with another bound core, or none, in another box.</summary>
    public ProxPart With(Term? otherCore, Limits? otherBox) =>
        new(size, otherBox) { core = otherCore, scalar = (otherCore as IEntrywisePenalty)?.Penalty, shrinkage = shrinkage, weight = weight };

    /// <summary>The same with a multiple of the core.</summary>
    public ProxPart Weighted(double factor) => new(size, Box) { core = core, scalar = scalar, shrinkage = shrinkage, weight = factor * weight };

    /// <summary>Whether <see cref="InUnits"/> may be used. A limit on the nonzeros is the same set in any units.</summary>
    public bool AllowsUnits => units is null && (IsSeparable || PlainLimit is not null);

    /// <summary>Whether the residual in one entry may depend on the gradient in another, outside its group.</summary>
    public bool TiesEntries => !IsSeparable && Radial is null && PlainLimit is null;

    /// <summary>The core, if it only limits the number of nonzeros.</summary>
    private ICardinalityLimit? PlainLimit => core is ICardinalityLimit { OnSupport: (null, null) } limit ? limit : null;

    /// <summary>The same terms as a function of u, where x = scales ∘ u.</summary>
    public ProxPart InUnits(double[] scales) => new(size, Box?.DividedBy(scales))
    {
        core = core,
        scalar = scalar,
        weight = weight,
        units = scalar is null ? null : scales,
        shrinkage = shrinkage is null ? null : new Values([.. scales.Select((scale, j) => scale * shrinkage[j])]),
    };

    /// <summary>Raises the sizes to those of the penalties' slopes at x, where these are finite.</summary>
    public void RaiseToSlopes(ReadOnlySpan<double> x, Span<double> sizes)
    {
        if (IsSet)
            return;
        double typical = IsSeparable ? 0 : TypicalSlope(Vec.MaxAbs(x) > 0 ? Vec.MaxAbs(x) : 1);
        for (int j = 0; j < x.Length; j++)
        {
            double slope = IsSeparable ? (shrinkage?[j] ?? 0) + CoreSlope(j, Math.Abs(x[j])) : typical;
            sizes[j] = double.IsFinite(slope) ? double.MaxNative(sizes[j], slope) : sizes[j];
        }
    }

    /// <summary>The entries of a group under a norm share a unit, so each size is raised to a share of the group's.</summary>
    public void ShareWithinGroups(double share, Span<double> sizes)
    {
        for (int group = 0; Radial?.Groups is { } groups && group < groups.Count; group++)
        {
            double largest = 0;
            foreach (int j in groups[group])
                largest = double.MaxNative(largest, sizes[j]);
            foreach (int j in groups[group])
                sizes[j] = double.MaxNative(sizes[j], share * largest);
        }
    }

    /// <summary>The value at a point of the domain.</summary>
    public double Value(ReadOnlySpan<double> x)
    {
        double value = core is null || core.Is(Traits.Set) || units is not null ? 0 : weight * core.Value(x);
        for (int j = 0; units is not null && j < x.Length; j++)
            value += weight * scalar!.Profile(scalar.Lam[j], units[j] * Math.Abs(x[j]));
        if (shrinkage is { IsScalar: true })
            value += shrinkage[0] * Vec.SumAbs(x);
        for (int j = 0; shrinkage is { IsScalar: false } && j < x.Length; j++)
            value += shrinkage[j] * Math.Abs(x[j]);
        return value;
    }

    /// <summary>P(to) − P(from).</summary>
    public double Change(ReadOnlySpan<double> from, ReadOnlySpan<double> to)
    {
        if (IsSet || !IsSeparable)
            return IsSet ? 0 : Value(to) - Value(from);
        double change = 0;
        for (int j = 0; j < from.Length; j++)
            change += from[j] == to[j] ? 0 : ChangeAt(j, from[j], to[j]);
        return change;
    }

    /// <summary>The average slope of the penalties, for entries of this size.</summary>
    public double TypicalSlope(double entrySize)
    {
        if (IsSet || core?.Is(Traits.CallsBack) == true)
            return 0;
        Vec.Grow(ref moved, size);
        new SplitMix(10).Fill(moved);
        Vec.Scale(entrySize, moved);
        Box?.Clip(moved, moved);
        double average = Math.Abs(Value(moved)) / Vec.SumAbs(moved);
        return double.IsFinite(average) ? average : 0;
    }

    /// <summary>
    /// A step under which neither a gradient of this size nor the penalty moves x by more than a fraction of its own size.
    /// </summary>
    public double ShortStep(ReadOnlySpan<double> x, double force, double fraction)
    {
        if (!TiesEntries)
            return 1;
        double reach = Vec.MaxAbs(x) > 0 ? Vec.MaxAbs(x) : 1;
        if (!IsSet && core!.Is(Traits.CallsBack))
            typicalSlope = Math.Abs(Value(x)) / Math.Max(Vec.SumAbs(x), reach);
        else if (!(reach < 10 * slopeReach && reach > slopeReach / 10))
            (typicalSlope, slopeReach) = (TypicalSlope(reach), reach);
        double step = Math.Min(fraction * reach / Math.Max(force, double.IsFinite(typicalSlope) ? typicalSlope : 0), 1e100);

        // Beyond 1/ρ a prox may jump, even from a stationary point.
        return weight * core!.WeakConvexity() is > 0 and < double.PositiveInfinity and double rho ? Math.Min(step, 0.1 / rho) : step;
    }

    public void Prox(ReadOnlySpan<double> v, double step, Span<double> u, bool afresh = false)
    {
        if (core is null)
        {
            if (shrinkage is null)
                v.CopyTo(u);
            else
                L1.Shrink(v, step, shrinkage, u);
            Box?.Clip(u, u);
        }
        else if (units is not null)
        {
            for (int j = 0; j < v.Length; j++)
                u[j] = ProxAt(j, v[j], step);
        }
        else if (afresh)
        {
            core.ProxAfresh(Shrunk(v, step), step * weight, Box, u);
        }
        else
        {
            core.Prox(Shrunk(v, step), step * weight, Box, u);
        }
    }

    /// <summary>next = the prox of x − step·gradient.</summary>
    public StepSizes Step(ReadOnlySpan<double> x, ReadOnlySpan<double> gradient, double step, Span<double> next)
    {
        if (core is null && IsUniform)
            return L1.StepAndShrink(x, gradient, step, shrinkage?[0] ?? 0, next);
        Vec.Grow(ref moved, size);
        Vec.Step(x, -step, gradient, moved);
        Prox(moved, step, next);
        return new(Value(next), Vec.SquaredDistance(next, x), Vec.MaxDistance(next, x));
    }

    /// <summary>Moves x to the nearest point of the domain.</summary>
    public void Enter(Span<double> x)
    {
        if (core is not null && (core.Is(Traits.Set) || !core.Is(Traits.Gradient) || (core.Is(Traits.CallsBack) && !double.IsFinite(core.Value(x)))))
        {
            Vec.Grow(ref moved, size);
            x.CopyTo(moved);
            core.Prox(moved, 1e-200, Box, x);
        }

        Box?.Clip(x, x);
    }

    /// <summary>
    /// The size of each entry of the least element of gradient + ∂P(x). Unless P is separable, by entries or
    /// groups, this is measured by a prox step, which should be short.
    /// </summary>
    public void Residual(ReadOnlySpan<double> x, ReadOnlySpan<double> gradient, double step, Span<double> residual)
    {
        if (IsSeparable)
        {
            Descents(x, gradient, residual);
            System.Numerics.Tensors.TensorPrimitives.Abs(residual, residual);
            return;
        }

        if (PlainLimit is { } limit)
        {
            bool isFull = Vec.Nonzeros(x) >= limit.NonzeroLimit;
            Descents(x, gradient, residual);
            for (int j = 0; j < x.Length; j++)
                residual[j] = isFull && x[j] == 0 ? 0 : Math.Abs(residual[j]);
            return;
        }

        if (Radial is { } radial)
        {
            radial.Residual(x, gradient, weight, residual);
            return;
        }

        Vec.Grow(ref moved, size);
        Vec.Step(x, -step, gradient, moved);
        Prox(moved, step, residual, afresh: true);
        for (int j = 0; j < x.Length; j++)
            residual[j] = Math.Abs(x[j] - residual[j]) / step;
    }

    private static bool AllowsShrinkage(Term? term) => term is null || term.Is(Traits.SignFree) || term.Is(Traits.NonNegative);

    private ReadOnlySpan<double> Shrunk(ReadOnlySpan<double> v, double step)
    {
        if (shrinkage is null)
            return v;
        Vec.Grow(ref shifted, size);
        if (core!.Is(Traits.NonNegative))
        {
            for (int j = 0; j < size; j++)
                shifted[j] = v[j] - step * shrinkage[j];
            return shifted;
        }

        L1.Shrink(v, step, shrinkage, shifted);
        if (!core.Is(Traits.Shrinking))
            KeepNearestSurvivor(v, step);
        return shifted;
    }

    /// <summary>If no entry survives inside the box, a set that excludes zero must still learn which came nearest.</summary>
    private void KeepNearestSurvivor(ReadOnlySpan<double> v, double step)
    {
        var best = (Margin: double.NegativeInfinity, Index: 0, Sign: 0.0);
        for (int j = 0; j < size; j++)
        {
            if (Limits.Clip(Box, j, shifted[j]) != 0)
                return;
            var (lower, upper) = Limits.At(Box, j);
            double sign = upper > 0 && (v[j] >= 0 || lower == 0) ? 1 : -1, margin = sign * v[j] - step * shrinkage![j];
            if (lower < upper && margin > best.Margin)
                best = (margin, j, sign);
        }

        shifted[best.Index] = 1e-150 * best.Sign;
    }
}
