namespace DcOpt;

/// <summary>How far to rewrite the terms for a method.</summary>
internal enum Form
{
    /// <summary>Nonconvex terms stay whole where their prox can be used.</summary>
    Natural,

    /// <summary>Terms are split into convex parts where they can be; subtracted smooth convex terms join g.</summary>
    DifferenceOfConvex,

    /// <summary>As the last, but an affine set counts as constraint rows.</summary>
    LinearRows,
}

/// <summary>Sorts the terms of a model into a <see cref="Problem"/>.</summary>
internal sealed class ProblemBuilder
{
    private readonly List<Summand> smooth = [], subtracted = [], opaque = [], convexification = [];
    private readonly List<Summand> smoothAsWritten = [];
    private readonly List<Candidate> withProx = [];
    private readonly List<Coupling> couplings = [];
    private readonly Binding binding;
    private readonly Form form;
    private readonly bool splitPenalties, setsAsRows;

    // The number of terms whose prox could not join P.
    private int unshared;
    private bool hasSets;

    private ProblemBuilder(Binding binding, Form form, bool splitPenalties, bool setsAsRows)
    {
        this.binding = binding;
        this.form = form;
        this.splitPenalties = splitPenalties;
        this.setsAsRows = setsAsRows;
    }

    /// <summary>The order in which terms try to join P. Whatever must hold exactly comes first.</summary>
    private enum Priority
    {
        NonconvexSet,
        CardinalityLimit,
        NonconvexPenalty,
        ConvexPenalty,
        ConvexSet,
        Box,
        ConstraintRows,
    }

    public static Problem Build(Model model, Binding binding, Form form = Form.Natural, bool setsAsRows = false)
    {
        var whole = new ProblemBuilder(binding, form, splitPenalties: false, setsAsRows);
        Problem problem = whole.Sort(model);
        if (whole.unshared == 0 || form != Form.Natural || !whole.withProx.Exists(CanSplit))
            return problem;

        // The convex part of a penalty may share a prox that the penalty itself cannot.
        var split = new ProblemBuilder(binding, form, splitPenalties: true, setsAsRows);
        Problem alternative = split.Sort(model);
        return split.unshared < whole.unshared ? alternative : problem;
    }

    private static bool CanSplit(Candidate candidate) => candidate.Entry.Term.Split() is not null;

    private static Priority PriorityOf(Candidate candidate) => candidate.Entry.Term switch
    {
        Term set when set.Is(Traits.Set) && !set.Is(Traits.Convex) =>
            set is ICardinalityLimit ? Priority.CardinalityLimit : Priority.NonconvexSet,
        IConstraintRows => Priority.ConstraintRows,
        IBox => Priority.Box,
        Term set when set.Is(Traits.Set) => Priority.ConvexSet,
        Term penalty => penalty.Is(Traits.Convex) ? Priority.ConvexPenalty : Priority.NonconvexPenalty,
    };

    /// <summary>Whether a method can use the prox of a term, or for a composition that of its outer term.</summary>
    private static bool HasUsableProx(Term term) => term is IComposite composition
        ? composition.Outer.Is(Traits.Prox) && (composition.Map.IsSmooth || term.Is(Traits.Set))
        : term.Is(Traits.Prox);

    /// <summary>The form in which a term that could not join P becomes a coupling.</summary>
    private static Term AsCoupled(Term term)
    {
        // A set whose projection cannot be relied on is written as a simpler set on a map.
        if (term is IAffineImage image and not IConstraintRows && !term.Is(Traits.CallsBack) && !term.IsProxSound())
            return image.OnAffineMap();
        return term.AsConstraint();
    }

    private Problem Sort(Model model)
    {
        hasSets = model.Entries.Exists(entry => entry.Term.Is(Traits.Set));
        foreach (Model.Entry entry in model.Entries)
        {
            if (entry.Term.Is(Traits.Differentiable))
                smoothAsWritten.Add(new(entry.Weight, PlaceSmooth(entry.Weight, entry.Term)));
            else
                Place(entry);
        }

        int size = binding.Shape.Size;
        var simple = new ProxPart(size, model.Bounds);
        foreach (var (entry, part) in withProx.OrderBy(PriorityOf))
        {
            bool isAbsorbed = part is { } own
                ? simple.TryAbsorb(entry.Weight, entry.Term.Bind(new(own.Shape)), own.Entries)
                : simple.TryAbsorb(entry.Weight, entry.Term.Bind(binding));
            if (isAbsorbed)
                continue;
            unshared++;
            Term coupled = AsCoupled(entry.Term);
            if (part is { } selected)
                coupled = (selected with { Term = coupled }).OnSelection(size);
            Couple(entry with { Term = coupled }, entry.Term.Name);
        }

        return new Problem
        {
            Binding = binding,
            Smooth = new TermSum([.. smooth], size, binding),
            SmoothAsWritten = smoothAsWritten.SequenceEqual(smooth) ? null : new([.. smoothAsWritten], size, binding),
            Simple = simple,
            Subtracted = new TermSum([.. subtracted], size),
            Opaque = new TermSum([.. opaque], size, smooth.Count == 0 ? binding : null),
            Couplings = [.. couplings],
            Convexification = convexification.Count > 0 ? new TermSum([.. convexification], size) : null,
            CallsBack = model.CallsBack,
        };
    }

    /// <summary>Puts a term in f, in g or among the opaque terms, or passes it on for its prox.</summary>
    private void Place(Model.Entry entry)
    {
        var (weight, term, _) = entry;
        bool hasProx = HasUsableProx(term);
        bool isBlackBox = !hasProx && term.OuterOrSelf().Is(Traits.CallsBack);
        bool staysWhole = hasProx && !(weight < 0) && !PrefersSplit(term);
        if (term.Is(Traits.Differentiable))
        {
            PlaceSmooth(weight, term);
        }
        else if (term is IPartwise sum)
        {
            foreach (TermOnPart part in sum.Parts)
                PlacePart(entry with { Weight = weight * part.Weight, Term = part.Term }, part);
        }
        else if (isBlackBox && term.Split() is var (convexified, quadratic))
        {
            PlaceWeaklyConvex(entry, convexified, quadratic);
        }
        else if (!staysWhole && term.Split() is var (convex, concave))
        {
            Place(entry with { Term = convex });
            Place(entry with { Weight = -weight, Term = concave });
        }
        else if (weight < 0)
        {
            Require.That(
                term.Is(Traits.Gradient) && term.OuterOrSelf().Is(Traits.ConvexKinks),
                $"{term.Name} cannot be subtracted: it is not convex, nor a difference of convex terms.");
            subtracted.Add(new(-weight, term.Bind(binding)));
        }
        else if (!hasProx)
        {
            Require.That(
                term.Is(Traits.Gradient),
                $"{term.Name} has neither a prox nor a subgradient, so no method can use it.");
            opaque.Add(new(weight, term.Bind(binding)));
        }
        else
        {
            PlaceWithProx(entry);
        }
    }

    /// <summary>A term on a part tries to join P there. Without a prox to offer, it acts on a selection of x.</summary>
    private void PlacePart(Model.Entry entry, TermOnPart part)
    {
        var (weight, term, _) = entry;
        bool offersProx = weight > 0 && term.Is(Traits.Prox) && !term.Is(Traits.Differentiable);
        if (!offersProx || (form == Form.LinearRows && term is IConstraintRows))
        {
            Term onSelection = (part with { Term = term.AsConstraint() }).OnSelection(binding.Shape.Size);
            Place(entry with { Term = onSelection });
        }
        else if (PrefersSplit(term) && term.Split() is var (convex, concave))
        {
            PlacePart(entry with { Term = convex }, part);
            PlacePart(entry with { Weight = -weight, Term = concave }, part);
        }
        else
        {
            withProx.Add(new(entry, part));
        }
    }

    /// <summary>Whether to split a term into convex parts even though its prox could be used.</summary>
    private bool PrefersSplit(Term term)
    {
        if (form != Form.Natural)
            return true;

        // Sets can hold a row where a nonconvex prox would never land, so beside them a penalty on a map is split.
        return term is IComposite ? hasSets : splitPenalties;
    }

    /// <summary>Returns the bound term.</summary>
    private Term PlaceSmooth(double weight, Term term)
    {
        bool hasCostlyCache = (term.Is(Traits.Hessian) && term.Work > 0) || term.Is(Traits.Remote);
        Term bound = hasCostlyCache ? binding.Shared(term) : term.Bind(binding);
        bool mayJoinSubtracted = weight < 0 && form != Form.Natural;
        if (mayJoinSubtracted && term is not IDiagonalQuadratic { IsAffine: true } && bound.WeakConvexity() == 0)
            subtracted.Add(new(-weight, bound));
        else
            smooth.Add(new(weight, bound));
        return bound;
    }

    /// <summary>Couples a term that acts on a map, or is wanted as rows. Any other will try to join P.</summary>
    private void PlaceWithProx(Model.Entry entry)
    {
        Term term = entry.Term;
        if (term is IComposite)
            Couple(entry, term.Name);
        else if (form == Form.LinearRows && term is IConstraintRows rows)
            Couple(entry with { Term = rows.AsConstraint() }, term.Name);
        else if (setsAsRows && term is IAffineImage image)
            Couple(entry with { Term = image.OnAffineMap() }, term.Name);
        else
            withProx.Add(new(entry, null));
    }

    /// <summary>A large ρ makes steps short, so a black box stays whole unless the method needs a convex g.</summary>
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
        Map map = ((entry.Term as IComposite)?.Map ?? new IdentityMap()).Bind(binding);
        Term outer = entry.Term.OuterOrSelf().Bind(new(map.OutputShape));
        if (outer is IAffineImage image && entry.Term is IComposite composite && !outer.IsProxSound())
        {
            Couple(entry with { Term = image.OnAffineMap().Of(composite.Map) }, name);
            return;
        }

        int offset = couplings is [.., Coupling last] ? checked(last.Offset + last.Size) : 0;
        couplings.Add(new Coupling(name, map, outer, entry.Weight, entry.Constraint, offset));
    }

    /// <summary>A term that will try to join P, and where it acts unless that is on all of x.</summary>
    private readonly record struct Candidate(Model.Entry Entry, TermOnPart? Part);
}
