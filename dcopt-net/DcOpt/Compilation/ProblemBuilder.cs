namespace DcOpt;

/// <summary>How far to rewrite the terms for a method.</summary>
internal enum Form
{
    /// <summary>Nonconvex terms stay whole where their prox can be used.</summary>
    Natural,

    /// <summary>Every term that can be is split into convex parts, and smooth convex terms that are subtracted join g.</summary>
    DifferenceOfConvex,

    /// <summary>As the last, but an affine set counts as constraint rows.</summary>
    LinearRows,
}

/// <summary>Sorts the terms of a model into a <see cref="Problem"/>.</summary>
internal sealed class ProblemBuilder
{
    private readonly List<Summand> smooth = [], subtracted = [], opaque = [], convexification = [];
    private readonly List<Model.Entry> withProx = [];
    private readonly List<Coupling> couplings = [];
    private readonly Binding binding;
    private readonly Form form;
    private readonly bool splitPenalties, setsAsRows;
    private int unshared;
    private bool hasSets;

    private ProblemBuilder(Binding binding, Form form, bool splitPenalties, bool setsAsRows) => (this.binding, this.form, this.splitPenalties, this.setsAsRows) = (binding, form, splitPenalties, setsAsRows);

    public static Problem Build(Model model, Binding binding, Form form = Form.Natural, bool setsAsRows = false)
    {
        var whole = new ProblemBuilder(binding, form, splitPenalties: false, setsAsRows);
        Problem problem = whole.Sort(model);
        if (whole.unshared == 0 || form != Form.Natural || !whole.withProx.Exists(entry => entry.Term.Split() is not null))
            return problem;

        // The convex part of a penalty may share a prox that the penalty itself cannot.
        var split = new ProblemBuilder(binding, form, splitPenalties: true, setsAsRows);
        Problem alternative = split.Sort(model);
        return split.unshared < whole.unshared ? alternative : problem;
    }

    /// <summary>Whatever must hold exactly gets the prox first: nonconvex sets, then penalties with their zeros.</summary>
    private static int Priority(Model.Entry entry) => entry.Term switch
    {
        Term set when set.Is(Traits.Set) && !set.Is(Traits.Convex) => set is ICardinalityLimit ? 1 : 0,
        IConstraintRows => 6,
        IBox => 5,
        Term set when set.Is(Traits.Set) => 4,
        Term penalty => penalty.Is(Traits.Convex) ? 3 : 2,
    };

    private Problem Sort(Model model)
    {
        // Sets can hold a row where a nonconvex prox would never land, so beside them a penalty on a map is split.
        hasSets = model.Entries.Exists(entry => entry.Term.Is(Traits.Set));
        foreach (Model.Entry entry in model.Entries)
            Place(entry);
        int size = binding.Shape.Size;
        var simple = new ProxPart(size, model.Bounds);
        foreach (Model.Entry entry in withProx.OrderBy(Priority))
        {
            if (simple.TryAbsorb(entry.Weight, entry.Term.Bind(binding)))
                continue;
            unshared++;
            bool needsRows = entry.Term is IAffineImage && !entry.Term.Is(Traits.CallsBack) && entry.Term is not IConstraintRows && !entry.Term.IsProxSound();
            Couple(entry with { Term = needsRows ? ((IAffineImage)entry.Term).OnAffineMap() : entry.Term.AsConstraint() }, entry.Term.Name);
        }

        return new Problem
        {
            Binding = binding,
            Smooth = new TermSum([.. smooth], size, binding),
            Simple = simple,
            Subtracted = new TermSum([.. subtracted], size),
            Opaque = new TermSum([.. opaque], size, smooth.Count == 0 ? binding : null),
            Couplings = [.. couplings],
            Convexification = convexification.Count > 0 ? new TermSum([.. convexification], size) : null,
            CallsBack = model.CallsBack,
        };
    }

    private void Place(Model.Entry entry)
    {
        var (weight, term, _) = entry;
        var composition = term as IComposite;
        bool hasProx = composition is null ? term.Is(Traits.Prox) : composition.Outer.Is(Traits.Prox) && (composition.Map.IsSmooth || term.Is(Traits.Set));
        if (term.Is(Traits.Differentiable))
        {
            Term bound = (term.Is(Traits.Hessian) && term.Work > 0) || term.Is(Traits.Remote) ? binding.Shared(term) : term.Bind(binding);
            bool isConcavePart = weight < 0 && form != Form.Natural && term is not IDiagonalQuadratic { IsAffine: true } && bound.WeakConvexity() == 0;
            (isConcavePart ? subtracted : smooth).Add(new(isConcavePart ? -weight : weight, bound));
        }
        else if (!hasProx && (composition?.Outer ?? term).Is(Traits.CallsBack) && term.Split() is var (convexified, quadratic))
        {
            PlaceWeaklyConvex(entry, convexified, quadratic);
        }
        else if ((weight < 0 || !hasProx || form != Form.Natural || (composition is null ? splitPenalties : hasSets)) && term.Split() is var (convex, concave))
        {
            Place(entry with { Term = convex });
            Place(entry with { Weight = -weight, Term = concave });
        }
        else if (weight < 0)
        {
            Require.That(
                term.Is(Traits.Gradient) && (composition?.Outer ?? term).Is(Traits.ConvexKinks),
                $"{term.Name} cannot be subtracted: it is not convex, nor a difference of convex terms.");
            subtracted.Add(new(-weight, term.Bind(binding)));
        }
        else if (!hasProx)
        {
            Require.That(term.Is(Traits.Gradient), $"{term.Name} has neither a prox nor a subgradient, so no method can use it.");
            opaque.Add(new(weight, term.Bind(binding)));
        }
        else if (composition is not null || (form == Form.LinearRows && term is IConstraintRows))
        {
            Couple(composition is null ? entry with { Term = term.AsConstraint() } : entry, term.Name);
        }
        else if (setsAsRows && term is IAffineImage image)
        {
            Couple(entry with { Term = image.OnAffineMap() }, term.Name);
        }
        else
        {
            withProx.Add(entry);
        }
    }

    /// <summary>A generous ρ makes steps short, so a black box stays whole unless the method needs a convex g.</summary>
    private void PlaceWeaklyConvex(Model.Entry entry, Term convexified, Term quadratic)
    {
        var (weight, term, _) = entry;
        if (weight > 0 || form == Form.Natural)
        {
            (weight > 0 ? opaque : subtracted).Add(new(Math.Abs(weight), term.Bind(binding)));
            return;
        }

        Place(entry with { Term = convexified });
        Place(entry with { Weight = -weight, Term = quadratic });
        convexification.Add(new(-weight, quadratic.Bind(binding)));
    }

    private void Couple(Model.Entry entry, string name)
    {
        var composition = entry.Term as IComposite;
        Map map = (composition?.Map ?? new IdentityMap()).Bind(binding);
        Term outer = (composition?.Outer ?? entry.Term).Bind(new(map.OutputShape));
        int offset = couplings is [.., Coupling last] ? checked(last.Offset + last.Size) : 0;
        couplings.Add(new Coupling(name, map, outer, entry.Weight, entry.Constraint, offset));
    }
}
